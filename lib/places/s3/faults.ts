/** What a failed request means. Only the server's code is repeated: its message may quote a key or a signature. */
import { ArcpipeError, causeOf, Declined, systemCode, type ErrorCode } from '../../errors.js'
import { retryAfter } from '../../streams/retry.js'

interface SdkError extends Error {
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean }
  $response?: { headers?: Record<string, string> }
}

/** The server has said no. */
export class Refusal extends Declined {
  constructor(
    code: ErrorCode,
    label: string,
    reason: string,
    readonly status: number,
    readonly serverCode: string,
  ) {
    super(code, label, reason)
  }
}

export const isRefusal = (error: unknown, ...statuses: number[]): error is Refusal =>
  error instanceof Refusal && statuses.includes(error.status)

/** For keys that may do the work, but may not look around it. */
export function unlessForbidden(error: unknown): undefined {
  if (!isRefusal(error, 403)) throw error
  return undefined
}

/** An answer that has stopped short. */
export class Cut extends Error {}

const PASSING_CODES =
  /^(SlowDown|Throttl|RequestTime(out|TooSkewed)|InternalError|ServiceUnavailable|BadDigest|IncompleteBody|ConditionalRequestConflict|OperationAborted|TimeoutError)/
const BAD_KEYS = /^(InvalidAccessKeyId|SignatureDoesNotMatch|ExpiredToken|InvalidToken|AuthorizationHeaderMalformed)$/

/** The milliseconds to wait at least, if it is worth another try. */
export function waitAfter(error: unknown): number | undefined {
  if (!(error instanceof Error) || error instanceof ArcpipeError) return undefined
  const { name, $metadata: { httpStatusCode: status = 0, clockSkewCorrected } = {}, $response } = error as SdkError
  const mayPass =
    error instanceof Cut ||
    clockSkewCorrected === true ||
    PASSING_CODES.test(name) ||
    // Its body was cut, and could not be parsed.
    (status === 200 && serverCodeOf(error) === '') ||
    [408, 429, 500, 502, 503, 504].includes(status) ||
    /^E(CONN|PIPE|TIMEDOUT|HOST|NET|AI_AGAIN|RR_STREAM_PREMATURE)/.test(systemCode(error) ?? '')
  return mayPass ? (retryAfter($response?.headers?.['retry-after']) ?? 0) : undefined
}

/** The answer to a HEAD has no body, and so no code. */
const serverCodeOf = ({ name }: Error): string =>
  /^(Unknown|Error$|S3Service|NotFound$)|\W|^\d/.test(name) ? '' : name

export function answerIn(error: unknown): string {
  const status = (error as SdkError).$metadata?.httpStatusCode
  if (status === undefined || systemCode(error) !== undefined) return causeOf(error)
  return `the server answers ${status} ${serverCodeOf(error as Error)}`.trim()
}

export function explained(error: unknown, label: string, action: 'read' | 'write'): ArcpipeError {
  if (error instanceof ArcpipeError) return error
  const { name, $metadata: { httpStatusCode: status = 0 } = {} } = error as SdkError
  const answer = answerIn(error)
  const refusal = (code: ErrorCode, reason: string): Refusal => new Refusal(code, label, reason, status, name)
  if (/^(Credentials|Token)ProviderError$/.test(name))
    return refusal(
      'UNAUTHORISED',
      `no keys were found; set AWS_PROFILE, or AWS_ACCESS_KEY_ID and its secret (${answer})`,
    )
  if (status === 0 || waitAfter(error) !== undefined) return refusal('NETWORK_FAILED', answer)
  if (name === 'InvalidObjectState')
    return refusal('READ_FAILED', 'it is archived; restore it first, as with "aws s3api restore-object", and try again')
  if (name === 'NoSuchBucket')
    return refusal(action === 'read' ? 'SOURCE_NOT_FOUND' : 'USAGE', 'there is no such bucket')
  if (name === 'QuotaExceeded') return refusal('WRITE_FAILED', `the quota is used up (${answer})`)
  if (status === 401 || status === 403 || BAD_KEYS.test(name))
    return refusal('UNAUTHORISED', `the keys or the region are wrong, or the keys may not ${action} it (${answer})`)
  if (/^(InvalidStorageClass|InvalidArgument|MetadataTooLarge)$/.test(name) && action === 'write')
    return refusal('USAGE', `its name, storage class or metadata is refused (${answer})`)
  return refusal(action === 'read' ? 'READ_FAILED' : 'WRITE_FAILED', `cannot ${action}: ${answer}`)
}

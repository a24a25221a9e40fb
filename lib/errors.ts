/** Each stable code, with the exit status that it gives: 1 bad data, 2 a wrong call, 3 a failed environment. */
export const ERROR_STATUS = {
  CHECKSUM_MISMATCH: 1,
  SIZE_MISMATCH: 1,
  CHECKSUM_UNKNOWN: 1,
  FILE_MISSING: 1,
  FILE_UNLISTED: 1,
  NOTHING_TO_VERIFY: 1,
  TRUNCATED: 1,
  CONTAINER_DAMAGED: 1,
  MANIFEST_INVALID: 1,
  RECORD_INVALID: 1,
  XML_MALFORMED: 1,
  SOURCE_UNRECOGNISED: 1,
  UNSUPPORTED: 1,
  UNSAFE_PATH: 1,
  NAME_COLLISION: 1,
  LIMIT_EXCEEDED: 1,
  MEDIUM_MISSING: 1,
  MEDIUM_UNPREPARED: 1,
  SET_INCOMPLETE: 1,
  BEYOND_REPAIR: 1,
  RECEIVER_REFUSED: 1,
  USAGE: 2,
  OBJECT_NOT_FOUND: 2,
  UNAUTHORISED: 2,
  DEFINITION_INVALID: 2,
  SOURCE_NOT_FOUND: 2,
  PATH_NOT_FOUND: 2,
  DESTINATION_EXISTS: 2,
  DESTINATION_OVERLAPS: 2,
  SOURCE_CHANGED: 3,
  READ_FAILED: 3,
  WRITE_FAILED: 3,
  MEDIUM_FULL: 3,
  READ_BACK_FAILED: 3,
  NETWORK_FAILED: 3,
  DEPENDENCY_MISSING: 3,
  CATALOGUE_FAILED: 3,
  LIBRARY_FAILED: 3,
  STAGE_FAILED: 3,
  INTERRUPTED: 3,
  INTERNAL: 3,
} as const

export type ErrorCode = keyof typeof ERROR_STATUS

export type WarningCode =
  | 'CHECKSUM_UNKNOWN'
  | 'CHECKSUM_ABSENT'
  | 'ENCODING_GUESSED'
  | 'METADATA_MISSING'
  | 'METADATA_DROPPED'
  | 'MANIFEST_IRREGULAR'
  | 'MANIFEST_UNUSED'
  | 'MODE_REDUCED'
  | 'CONTAINER_IRREGULAR'
  | 'REMOTE_REFERENCE'
  | 'TRANSFORM_KEPT'
  | 'ENTRY_SKIPPED'
  | 'NAME_CRC_MISMATCH'
  | 'NAME_RISKY'
  | 'ORDER_HIDES_TYPE'
  | 'ORDER_INTERLEAVED'
  | 'PADDING_WASTE'
  | 'MEDIUM_IRREGULAR'
  | 'OPTION_UNKNOWN'
  | 'DRIVE_ALERT'

/** Something learnt about a package. Errors make it unsound; warnings do so only under `--strict`. */
export type Finding = Found<'error', ErrorCode> | Found<'warning', ErrorCode | WarningCode>

interface Found<Severity, Code> {
  severity: Severity
  code: Code
  path?: string
  message: string
  /** The name of the object, where a job has several. */
  object?: string
}

export type Failure = Extract<Finding, { severity: 'error' }>

export const failure = (code: ErrorCode, path: string | undefined, message: string): Failure => ({
  severity: 'error',
  code,
  path,
  message,
})

export const warning = (code: ErrorCode | WarningCode, path: string | undefined, message: string): Finding => ({
  severity: 'warning',
  code,
  path,
  message,
})

export const isFailure = (finding: Finding): finding is Failure => finding.severity === 'error'

export class ArcpipeError extends Error {
  override readonly name = 'ArcpipeError'

  /** `path` names the file at fault, and `reason` says what is wrong with it and what to do. */
  constructor(
    readonly code: ErrorCode,
    readonly path: string | undefined,
    readonly reason: string,
    options?: ErrorOptions,
  ) {
    super(path === undefined ? reason : `${path}: ${reason}`, options)
  }

  toFinding(): Failure {
    return failure(this.code, this.path, this.reason)
  }
}

/** The storage is sound, and will not do what it is asked. */
export class Declined extends ArcpipeError {}

export const asError = ({ code, path, message }: Failure): ArcpipeError => new ArcpipeError(code, path, message)

export const interruption = (): ArcpipeError =>
  new ArcpipeError('INTERRUPTED', undefined, 'the job was stopped before its end')

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error))

/** The `code` of one of Node's errors, such as `ENOENT`. */
export const systemCode = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EPERM: 'the operation is not permitted',
  ENOSPC: 'no space is left on the device',
  EDQUOT: 'the disk quota is used up',
  EPIPE: 'the reader closed the pipe',
  ENOENT: 'no such file or folder',
  ENOTDIR: 'a part of the path is not a folder',
  EROFS: 'the file system is read-only',
  EIO: 'the device reported an input/output error',
  ENAMETOOLONG: 'the name is too long for this file system',
  EBUSY: 'another program is using it',
  ENOMEDIUM: 'the drive has no tape in it',
  ECONNRESET: 'the other end closed the connection',
  ECONNREFUSED: 'nothing is listening there',
  EADDRINUSE: 'the address is in use',
  EFBIG: 'the file is too large for this file system',
}

export function causeOf(error: unknown): string {
  const code = systemCode(error) ?? ''
  return Object.hasOwn(SYSTEM_CAUSES, code) ? `${SYSTEM_CAUSES[code]} (${code})` : messageOf(error)
}

/** Gives an error from the operating system a code and a plain cause. Errors of ours pass unchanged. */
export function ioError(action: 'read' | 'write', path: string, error: unknown): ArcpipeError {
  if (error instanceof ArcpipeError) return error
  const code = action === 'read' ? 'READ_FAILED' : 'WRITE_FAILED'
  return new ArcpipeError(code, path, `cannot ${action}: ${causeOf(error)}`, { cause: error })
}

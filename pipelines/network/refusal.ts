import { ArcpipeError, causeOf, systemCode } from '../../lib/errors.js'
import { NO_SPACE } from '../../lib/places/http/protocol.js'
import { formatSize } from '../../lib/sizes.js'

/** In the form that the tus server turns into a response. */
export class Refusal extends Error {
  readonly body: string

  constructor(
    readonly status_code: number,
    message: string,
  ) {
    super(message)
    this.body = `${message}\n`
  }
}

export const tooLarge = (maxSize: number): Refusal =>
  new Refusal(413, `the receiver takes at most ${formatSize(maxSize)}`)

export const noSpace = (): Refusal =>
  new Refusal(NO_SPACE, 'the receiver has run out of space, and has dropped the upload')

export const isFull = (error: unknown): boolean =>
  ['ENOSPC', 'EDQUOT'].includes(systemCode(error instanceof ArcpipeError ? error.cause : error) ?? '')

/** Of our own errors, the system's, and those of the tus server. */
export function asRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error
  if (isFull(error)) return noSpace()
  const { status_code: status = 500, body = causeOf(error) } = error as Partial<Refusal>
  return new Refusal(status, body.trim())
}

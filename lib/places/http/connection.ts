/** Requests to a receiver. Every one goes to a URL under the endpoint, so the token never leaves a proxy's prefix. */
import { setTimeout as sleep } from 'node:timers/promises'
import { Upload, type DetailedError } from 'tus-js-client'
import { ArcpipeError, causeOf } from '../../errors.js'
import { formatSize } from '../../sizes.js'
import { Backoff, retryAfter } from '../../streams/retry.js'
import { untilAborted, type Context } from '../../streams/stage.js'
import { labelOfUrl } from '../urls.js'
import { NO_SPACE, UPLOADS } from './protocol.js'
import { Transient } from './request.js'
import type { UploadSource } from './upload-source.js'

const LARGEST_REQUEST = 8 * 2 ** 20
const SMALLEST_REQUEST = 4096
/** About a quarter of an hour in all, once the receiver has been reached. */
const RETRIES = 36
const FIRST_RETRIES = 4
const IDLE_MS = 120_000

const isPassing = (status: number): boolean =>
  (status >= 500 && status !== NO_SPACE) || [408, 423, 429].includes(status)

export function refusal(label: string, status: number, body: string): ArcpipeError {
  const said = body.trim().slice(0, 300) || `status ${status}`
  if (status === 401 || status === 403)
    return new ArcpipeError('UNAUTHORISED', label, 'the receiver does not accept this token')
  if (status === 409) return new ArcpipeError('DESTINATION_EXISTS', label, `${said}; choose another with --name`)
  if (status === NO_SPACE)
    return new ArcpipeError('WRITE_FAILED', label, body.trim() ? said : 'the receiver has no space left')
  const code = [400, 413, 422].includes(status) ? 'RECEIVER_REFUSED' : 'NETWORK_FAILED'
  return new ArcpipeError(code, label, `the receiver answers: ${said}`)
}

export interface Answer {
  status: number
  body: string
  headers: Headers
}

export class Connection {
  readonly label: string
  readonly #endpoint: string
  readonly #headers: Record<string, string>
  #retries = FIRST_RETRIES
  #requestSize = LARGEST_REQUEST

  constructor(
    url: URL,
    token: string,
    private readonly context: Context,
  ) {
    this.label = labelOfUrl(url)
    this.#endpoint = this.label.replace(new RegExp(`(${UPLOADS})?/*$`), UPLOADS)
    this.#headers = { authorization: `Bearer ${token}`, 'tus-resumable': '1.0.0' }
  }

  /** Undefined where there is no such thing. */
  async ask(method: string, path: string, headers: Record<string, string> = {}): Promise<Answer | undefined> {
    const { signal } = this.context
    for (const backoff = new Backoff(this.#retries, signal); ;) {
      try {
        const response = await this.#fetch(method, path, headers, signal)
        const { status } = response
        const body = await response.text()
        this.#retries = RETRIES
        if (response.ok) return { status, body, headers: response.headers }
        if (status === 404 || status === 410) return undefined
        if (!isPassing(status)) throw refusal(this.label, status, body)
        throw new Transient(
          `the receiver answers ${status}: ${body.trim()}`,
          retryAfter(response.headers.get('retry-after')),
        )
      } catch (error) {
        signal?.throwIfAborted()
        const cause = causeOf((error as Error).cause ?? error)
        if (error instanceof ArcpipeError) throw error
        if (/certificate/i.test(cause) || !(await backoff.wait((error as Partial<Transient>).delay)))
          throw new ArcpipeError('NETWORK_FAILED', this.label, cause)
      }
    }
  }

  /** An upload that cannot be dropped expires. */
  async drop(id: string): Promise<void> {
    await this.#fetch('DELETE', id, {}, AbortSignal.timeout(10_000)).catch(() => undefined)
  }

  /** Sends what an upload still lacks. Says whether the receiver still had that upload. */
  transfer(id: string, source: UploadSource): Promise<boolean> {
    const { signal } = this.context
    let watchdog: NodeJS.Timeout | undefined
    let upload: Upload | undefined
    let delay = 0
    const done = new Promise<boolean>((resolve, reject) => {
      const start = (): void => {
        upload = new Upload(Buffer.alloc(0), {
          // With no endpoint, the client makes no upload of its own, and so follows no Location.
          uploadUrl: `${this.#endpoint}/${id}`,
          headers: { authorization: this.#headers.authorization as string },
          uploadSize: source.size,
          chunkSize: this.#requestSize,
          fileReader: { openFile: () => Promise.resolve(source) },
          retryDelays: Array.from({ length: RETRIES }, (_, tries) => Math.min(30_000, 250 * 2 ** tries)),
          async onBeforeRequest() {
            if (delay > 0) await sleep(delay, undefined, { signal })
            watch()
          },
          onProgress: () => watch(),
          onAfterResponse(_request, response) {
            clearTimeout(watchdog)
            delay = retryAfter(response.getHeader('retry-after')) ?? 0
          },
          onShouldRetry: (error, _attempt, options) => {
            clearTimeout(watchdog)
            const isWorthIt = this.#isWorthRetrying(error)
            options.chunkSize = this.#requestSize
            return isWorthIt
          },
          onSuccess: () => resolve(true),
          onError: (error) => (isGone(error) ? resolve(false) : reject(this.#explain(error))),
        })
        upload.start()
      }
      // A link that has died in silence gives no error, so a request that stands still is ended and made again.
      const watch = (): void => {
        clearTimeout(watchdog)
        watchdog = setTimeout(() => void upload?.abort().then(start), IDLE_MS)
      }
      start()
    })
    return untilAborted(done, signal).finally(() => {
      clearTimeout(watchdog)
      void upload?.abort()
    })
  }

  #isWorthRetrying({ originalResponse, originalRequest, causingError }: DetailedError): boolean {
    const { notify } = this.context
    const status = originalResponse?.getStatus()
    const isPatch = originalRequest.getMethod() === 'PATCH'
    if (causingError instanceof ArcpipeError) return false
    // Another sender of this source has moved the upload on.
    if (isPatch && (status === 404 || status === 409)) return true
    if (isPatch && status === 413 && this.#requestSize > SMALLEST_REQUEST) {
      this.#requestSize = Math.max(SMALLEST_REQUEST, this.#requestSize / 4)
      notify?.(`something on the way refuses large requests; going on with ${formatSize(this.#requestSize)}`)
      return true
    }
    if (status && !isPassing(status)) return false
    notify?.(`${causingError ? causeOf(causingError) : `the receiver answers ${status}`}; trying again`)
    return true
  }

  #fetch(method: string, path: string, headers: Record<string, string>, signal?: AbortSignal): Promise<Response> {
    const url = path === '' ? this.#endpoint : `${this.#endpoint}/${path}`
    return fetch(url, { method, signal, redirect: 'error', headers: { ...this.#headers, ...headers } })
  }

  #explain(error: Error): ArcpipeError {
    const { causingError, originalResponse: response } = error as Partial<DetailedError>
    if (causingError instanceof ArcpipeError) return causingError
    return response
      ? refusal(this.label, response.getStatus(), response.getBody())
      : new ArcpipeError('NETWORK_FAILED', this.label, causeOf(causingError ?? error))
  }
}

const isGone = (error: Error): boolean =>
  [404, 410].includes((error as Partial<DetailedError>).originalResponse?.getStatus() ?? 0)

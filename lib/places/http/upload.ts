/**
 * Sends an AXF object to a receiver. An upload is named by a fingerprint of its source, and its UUID and time are
 * kept by the receiver, so a sender that starts again makes the same bytes and goes on, with no state of its own.
 */
import { createHash, randomUUID } from 'node:crypto'
import { Upload, type DetailedError } from 'tus-js-client'
import { ArcpipeError, causeOf, ERROR_STATUS } from '../../errors.js'
import { labelOfUrl, parseUrl } from './download.js'
import type { ByteStream, Description } from '../../model/model.js'
import { Backoff } from '../../streams/retry.js'
import { formatSize } from '../../sizes.js'
import { firstAndAll, untilAborted, type Context } from '../../streams/stage.js'
import { timestamp } from '../../text/time.js'
import { VERSION } from '../../version.js'
import type { Output } from '../../../pipelines/runner/outputs.js'
import type { Branch } from '../../../pipelines/runner/plan.js'
import {
  DIGEST_HEADER,
  IDENTITY,
  IDENTITY_HEADER,
  isIdentity,
  parseMetadata,
  readToken,
  RECEIPT,
  UPLOADS,
  type Identity,
  type Receipt,
  type UploadMetadata,
} from './protocol.js'
import { UploadSource } from './upload-source.js'

const REQUEST_SIZE = 8 * 2 ** 20
/** About a quarter of an hour in all, once the receiver has been reached. */
const RETRIES = 36
const FIRST_RETRIES = 4
const IDLE_MS = 120_000

function fingerprint(name: string, { stages }: Branch, description: Description): string {
  const { root, folders, files, metadata, origin, title, uuid, format, computed } = description
  const digest = createHash('sha256').update(
    JSON.stringify([
      VERSION,
      name,
      stages.filter(({ stage }) => stage !== 'rate-limit'),
      computed,
      format,
      uuid,
      title,
      description.name,
    ]),
  )
  for (const { body } of [...metadata, { body: origin.sidecar ?? '' }]) digest.update(body)
  for (const { path, kind, size, mode, modified } of [root, ...folders, ...files])
    digest.update(JSON.stringify([path, kind, size, mode, modified]))
  return digest.digest('hex').slice(0, 32)
}

const isPassing = (status: number): boolean => status >= 500 || [408, 423, 429].includes(status)

function refusal(label: string, status: number, body: string): ArcpipeError {
  const said = body.trim().slice(0, 300) || `status ${status}`
  if (status === 401 || status === 403)
    return new ArcpipeError('UNAUTHORISED', label, 'the receiver does not accept this token')
  if (status === 409) return new ArcpipeError('DESTINATION_EXISTS', label, `${said}; choose another with --name`)
  return new ArcpipeError(
    [400, 413, 422].includes(status) ? 'RECEIVER_REFUSED' : 'NETWORK_FAILED',
    label,
    `the receiver answers: ${said}`,
  )
}

class Connection {
  readonly endpoint: string
  readonly label: string
  readonly headers: Record<string, string>
  #retries = FIRST_RETRIES

  constructor(
    place: string,
    token: string,
    private readonly context: Context,
  ) {
    this.label = labelOfUrl(parseUrl(place))
    this.endpoint = this.label.replace(new RegExp(`(${UPLOADS})?/*$`), UPLOADS)
    this.headers = { authorization: `Bearer ${token}` }
  }

  /** Undefined where there is no such thing. */
  async ask(
    method: string,
    path: string,
    headers: Record<string, string> = {},
  ): Promise<{ status: number; body: string; headers: Headers } | undefined> {
    const { signal } = this.context
    for (const backoff = new Backoff(this.#retries, signal); ;) {
      try {
        const response = await fetch(`${this.endpoint}/${path}`, {
          method,
          signal,
          redirect: 'error',
          headers: { ...this.headers, 'tus-resumable': '1.0.0', ...headers },
        })
        const [{ status }, body] = [response, await response.text()]
        this.#retries = RETRIES
        if (response.ok) return { status, body, headers: response.headers }
        if (status === 404 || status === 410) return undefined
        throw isPassing(status)
          ? new Error(`the receiver answers ${status}: ${body.trim()}`)
          : refusal(this.label, status, body)
      } catch (error) {
        signal?.throwIfAborted()
        const cause = causeOf((error as Error).cause ?? error)
        if (error instanceof ArcpipeError) throw error
        if (/certificate/i.test(cause) || !(await backoff.wait()))
          throw new ArcpipeError('NETWORK_FAILED', this.label, cause)
      }
    }
  }

  async drop(id: string): Promise<void> {
    const [headers, signal] = [{ ...this.headers, 'tus-resumable': '1.0.0' }, AbortSignal.timeout(10_000)]
    await fetch(`${this.endpoint}/${id}`, { method: 'DELETE', headers, signal, redirect: 'error' }).catch(
      () => undefined,
    )
  }

  upload(source: UploadSource, metadata: Required<UploadMetadata>, isStarted: boolean): Promise<void> {
    const { signal, notify } = this.context
    let watchdog: NodeJS.Timeout | undefined
    let upload: Upload | undefined
    const done = new Promise<void>((resolve, reject) => {
      const start = (uploadUrl: string | undefined): void => {
        upload = new Upload(Buffer.alloc(0), {
          ...{
            endpoint: this.endpoint,
            uploadUrl,
            headers: this.headers,
            metadata,
            uploadSize: source.size,
            chunkSize: REQUEST_SIZE,
          },
          fileReader: { openFile: () => Promise.resolve(source) },
          retryDelays: Array.from({ length: RETRIES }, (_, tries) => Math.min(30_000, 250 * 2 ** tries)),
          // A link that has died in silence gives no error, so a request that stands still is ended and made again.
          onBeforeRequest: () => watch(),
          onProgress: () => watch(),
          onAfterResponse: () => clearTimeout(watchdog),
          onShouldRetry({ originalResponse, originalRequest, causingError }) {
            const status = originalResponse?.getStatus()
            const isWorthIt =
              !(causingError instanceof ArcpipeError) &&
              (!status || isPassing(status) || ([404, 409].includes(status) && originalRequest.getMethod() === 'PATCH'))
            clearTimeout(watchdog)
            if (isWorthIt && status !== 409)
              notify?.(`${causingError ? causeOf(causingError) : `the receiver answers ${status}`}; trying again`)
            return isWorthIt
          },
          onSuccess: () => resolve(),
          onError: (error) => reject(this.#explain(error)),
        })
        upload.start()
      }
      const watch = (): void => {
        clearTimeout(watchdog)
        watchdog = setTimeout(() => void upload?.abort().then(() => start(upload?.url ?? undefined)), IDLE_MS)
      }
      start(isStarted ? `${this.endpoint}/${metadata.key}` : undefined)
    })
    return untilAborted(done, signal).finally(() => {
      clearTimeout(watchdog)
      void upload?.abort()
    })
  }

  #explain(error: Error): ArcpipeError {
    const { causingError, originalResponse: response } = error as Partial<DetailedError>
    if (causingError instanceof ArcpipeError) return causingError
    return response
      ? refusal(this.label, response.getStatus(), response.getBody())
      : new ArcpipeError('NETWORK_FAILED', this.label, causeOf(causingError ?? error))
  }
}

/** A receiver that knows nothing of this leaves the choice to us. */
async function agreeOnIdentity(connection: Connection, key: string): Promise<Identity> {
  const proposed = { uuid: randomUUID(), time: timestamp() }
  const answer = await connection.ask('POST', key + IDENTITY, {
    [IDENTITY_HEADER]: `${proposed.uuid} ${proposed.time}`,
  })
  const agreed = JSON.parse(answer?.body ?? '{}') as Partial<Identity>
  return isIdentity(agreed) ? agreed : proposed
}

export async function uploadOutput(branch: Branch, context: Context): Promise<Output> {
  const connection = new Connection(branch.place, await readToken(branch.tokenFile ?? ''), context)
  const upload: { time?: string; length?: number } = {}
  let state: { metadata: Required<UploadMetadata>; isStarted: boolean; receipt?: Receipt } | undefined

  async function inspect(description: Description): Promise<void> {
    const filename = `${(branch.name ?? description.name).replace(/\.axf$/i, '').toWellFormed()}.axf`
    const key = fingerprint(filename, branch, description)
    // In this order, no step of another sender's can fall between two questions and go unseen.
    const reserved = await agreeOnIdentity(connection, key)
    const started = await connection.ask('HEAD', key)
    const receipt = await connection.ask('GET', key + RECEIPT)
    const earlier = receipt ? (JSON.parse(receipt.body) as Receipt) : undefined
    const known = earlier ?? parseMetadata(started?.headers.get('upload-metadata') ?? null)
    const { uuid, time } = isIdentity(known) ? known : reserved
    if (started && !earlier)
      context.notify?.(
        `going on from ${formatSize(Number(started.headers.get('upload-offset')))}; what comes before is read again, but not sent`,
      )
    if (earlier) context.notify?.(`the receiver has ${earlier.name} already; it is compared, but not sent`)
    description.uuid ??= uuid
    upload.time = time
    state = {
      metadata: { filename, key, uuid: description.uuid, time },
      isStarted: started !== undefined,
      receipt: earlier,
    }
  }

  async function write(bytes: ByteStream): Promise<void> {
    const { all } = await firstAndAll(bytes)
    if (!state || upload.length === undefined)
      throw new ArcpipeError('DEFINITION_INVALID', connection.label, 'a receiver takes only AXF')
    const source = new UploadSource(connection.label, all, upload.length)
    try {
      if (!state.receipt) await connection.upload(source, state.metadata, state.isStarted)
    } catch (error) {
      // Another sender of this source may have finished it first.
      const isTaken = error instanceof ArcpipeError && error.code === 'DESTINATION_EXISTS'
      if (!isTaken || !(await connection.ask('GET', state.metadata.key + RECEIPT))) throw error
    }
    const digest = await source.digest()
    while (!state.receipt) {
      const answer = await connection.ask('POST', state.metadata.key + RECEIPT, { [DIGEST_HEADER]: digest })
      if (!answer)
        throw new ArcpipeError('RECEIVER_REFUSED', connection.label, 'the receiver has dropped the upload; send again')
      if (answer.status === 200) state.receipt = JSON.parse(answer.body) as Receipt
    }
    if (state.receipt.sha256 !== digest)
      throw refusal(connection.label, 409, `the receiver has a different ${state.receipt.name}`)
  }

  return {
    context: { ...context, upload, inContainer: true },
    ...{ inspect, write },
    commit: () => Promise.resolve([`${state?.receipt?.name} at ${connection.label}`]),
    /** What was sent of a damaged source must not be built on once it is mended. */
    async close() {
      const reason: unknown = context.signal?.reason
      if (state && !state.receipt && reason instanceof ArcpipeError && ERROR_STATUS[reason.code] === 1)
        await connection.drop(state.metadata.key)
    },
  }
}

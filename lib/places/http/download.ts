/** A package at a URL. Where the server offers ranges, only what is needed is fetched, and a cut link is resumed. */
import { request as httpRequest, type IncomingMessage } from 'node:http'
import { request as httpsRequest } from 'node:https'
import type { SeekableSource } from '../../streams/byte-source.js'
import { gather } from '../../streams/bytes.js'
import { ArcpipeError, causeOf, systemCode } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { Backoff } from '../../streams/retry.js'
import type { Context } from '../../streams/stage.js'
import type { OpenedPlace } from '../place.js'

const RETRIES = 6
const IDLE_MS = 60_000
const MOST_REDIRECTS = 10
/** A read with no end asks for this much, then four times as much, and so on. */
const FIRST_RANGE = 16 * 1024
const LARGEST_RANGE = 256 * 2 ** 20

/** Worth another try. */
class Transient extends Error {}

/** Without the password and the query, which often holds a signature. */
export const labelOfUrl = ({ origin, pathname }: URL): string => origin + pathname

export function parseUrl(place: string): URL {
  if (URL.canParse(place)) return new URL(place)
  throw new ArcpipeError('USAGE', undefined, 'the URL is not valid')
}

async function get(
  url: URL,
  label: string,
  headers: Record<string, string>,
  signal?: AbortSignal,
  redirects = 0,
): Promise<IncomingMessage> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(
      url,
      { headers: { ...headers, 'accept-encoding': 'identity' }, signal, timeout: IDLE_MS },
      resolve,
    )
    request.on('timeout', () => request.destroy(new Transient('the server has stopped answering')))
    request.on('error', reject).end()
  })
  const {
    statusCode: status = 0,
    headers: { location },
  } = response
  if (status === 200 || status === 206 || status === 416) return response
  response.destroy()
  const next =
    status >= 300 && status < 400 && location && URL.canParse(location, url.href) ? new URL(location, url) : undefined
  if (next && redirects < MOST_REDIRECTS && (next.protocol === 'https:' || next.protocol === url.protocol)) {
    return get(next, label, headers, signal, redirects + 1)
  }
  const answer = `the server answers ${status} ${response.statusMessage ?? ''}`.trim()
  if (status >= 500 || status === 408 || status === 429) throw new Transient(answer)
  throw new ArcpipeError(status === 404 || status === 410 ? 'SOURCE_NOT_FOUND' : 'NETWORK_FAILED', label, answer)
}

/** What tells one version of a file from another. */
const versionOf = ({ headers }: IncomingMessage): string =>
  [headers['content-range']?.split('/')[1] ?? headers['content-length'], headers.etag ?? headers['last-modified']].join(
    ' ',
  )

class Remote {
  readonly label: string
  #version: string | undefined

  constructor(
    private readonly url: URL,
    private readonly context: Context,
  ) {
    this.label = labelOfUrl(url)
  }

  async open(start: number, end: number | undefined, backoff: Backoff): Promise<IncomingMessage> {
    for (;;) {
      try {
        const response = await get(
          this.url,
          this.label,
          end === undefined ? {} : { range: `bytes=${start}-${end - 1}` },
          this.context.signal,
        )
        if ((this.#version ??= versionOf(response)) === versionOf(response)) return response
        response.destroy()
        throw new ArcpipeError('SOURCE_CHANGED', this.label, 'it changed on the server while it was being read')
      } catch (error) {
        await this.#recover(error, backoff)
      }
    }
  }

  /** With no `end`, the server has no ranges, and what came before a cut must be fetched again and passed over. */
  async *bytes(start: number, end: number | undefined, first?: IncomingMessage): ByteStream {
    const backoff = new Backoff(RETRIES, this.context.signal)
    for (let response = first; end === undefined || start < end; response = undefined) {
      response ??= await this.open(start, end, backoff)
      let offset = Number(/^bytes (\d+)-/.exec(response.headers['content-range'] ?? '')?.[1] ?? 0)
      try {
        if (offset > start || response.statusCode === 416)
          throw new ArcpipeError('NETWORK_FAILED', this.label, 'the server sent the wrong range')
        const before = start
        for await (const chunk of response as AsyncIterable<Buffer>) {
          const wanted = chunk.subarray(Math.max(0, start - offset), Math.max(0, (end ?? Infinity) - offset))
          offset += chunk.length
          if (wanted.length === 0 && start === end) break
          start += wanted.length
          if (wanted.length > 0) backoff.reset()
          if (wanted.length > 0) yield wanted
        }
        if (end === undefined) return
        if (start === before) throw new Transient('the server sent nothing')
      } catch (error) {
        await this.#recover(error, backoff)
      } finally {
        response.destroy()
      }
    }
  }

  async #recover(error: unknown, backoff: Backoff): Promise<void> {
    this.context.signal?.throwIfAborted()
    if (error instanceof ArcpipeError) throw error
    const mayPass =
      error instanceof Transient || /^E(CONN|PIPE|TIMEDOUT|HOST|NET|AI_AGAIN)/.test(systemCode(error) ?? '')
    if (!mayPass || !(await backoff.wait()))
      throw new ArcpipeError('NETWORK_FAILED', this.label, causeOf(error), { cause: error })
    this.context.notify?.(`${this.label}: ${causeOf(error)}; trying again`)
  }
}

export async function openUrl(place: string, context: Context): Promise<OpenedPlace> {
  const remote = new Remote(parseUrl(place), context)
  const { label } = remote
  const first = await remote.open(0, 1, new Backoff(RETRIES, context.signal))
  if (first.statusCode === 200) return { kind: 'stream', label, bytes: remote.bytes(0, undefined, first) }
  first.resume()
  const size = Number(first.headers['content-range']?.split('/')[1] ?? 0)
  if (!Number.isSafeInteger(size))
    return { kind: 'stream', label, bytes: new Remote(parseUrl(place), context).bytes(0, undefined) }
  const source: SeekableSource = {
    label,
    size,
    async *read(start = 0, end) {
      if (end !== undefined) return void (yield* remote.bytes(start, Math.min(end, size)))
      for (let length = FIRST_RANGE; start < size; start += length, length = Math.min(4 * length, LARGEST_RANGE)) {
        yield* remote.bytes(start, Math.min(start + length, size))
      }
    },
  }
  // One long response shows no change that was made while it lasted.
  const checkUnchanged = async (): Promise<void> =>
    void (await remote.open(0, 1, new Backoff(RETRIES, context.signal))).resume()
  return { kind: 'file', source, checkUnchanged }
}

/** Undefined if the server cannot be asked, or gives nothing by which a change would show. */
export async function versionAt(place: string): Promise<string | undefined> {
  const url = parseUrl(place)
  const response = await get(url, labelOfUrl(url), { range: 'bytes=0-0' }).catch(() => undefined)
  response?.destroy()
  return response && (response.headers.etag ?? response.headers['last-modified']) && versionOf(response)
}

/** A small file beside a URL, if the server has one. */
export async function fetchBeside(place: string, suffix: string, { signal }: Context): Promise<Buffer | undefined> {
  const url = parseUrl(place)
  url.pathname += suffix
  try {
    return await gather(await get(url, labelOfUrl(url), {}, signal))
  } catch (error) {
    // Object stores answer 403 for what is not there.
    if (error instanceof ArcpipeError) return undefined
    throw new ArcpipeError('NETWORK_FAILED', labelOfUrl(url), causeOf(error))
  }
}

/** A package at a URL. Where the server offers ranges, only what is needed is fetched, and a cut link is resumed. */
import type { IncomingMessage } from 'node:http'
import { updateCrc } from '../../checksums/hashers.js'
import { ArcpipeError, causeOf, systemCode, warning } from '../../errors.js'
import { enforce } from '../../limits.js'
import type { ByteStream } from '../../model/model.js'
import type { SeekableSource } from '../../streams/byte-source.js'
import { Backoff } from '../../streams/retry.js'
import type { Context, Session } from '../../streams/stage.js'
import type { Opened } from '../place.js'
import { labelOfUrl } from '../urls.js'
import { decoded, encodingsOf } from './content-encoding.js'
import { get, Refused, Transient } from './request.js'

const RETRIES = 6
/** A read with no end asks for this much, then four times as much, and so on. */
const FIRST_RANGE = 16 * 1024
const LARGEST_RANGE = 256 * 2 ** 20

/** What tells one version of a file from another. */
function versionOf(response: IncomingMessage): string {
  const { 'content-range': range, 'content-length': length, etag, 'last-modified': modified } = response.headers
  return [range?.split('/')[1] ?? length, etag ?? modified, ...encodingsOf(response)].join(' ')
}

class Remote {
  readonly label: string
  #version: string | undefined

  constructor(
    private readonly url: URL,
    private readonly context: Context,
  ) {
    this.label = labelOfUrl(url)
  }

  async open(
    start: number,
    end?: number,
    backoff = new Backoff(RETRIES, this.context.signal),
  ): Promise<IncomingMessage> {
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
        throw this.#changed()
      } catch (error) {
        await this.#recover(error, backoff)
      }
    }
  }

  /** With no `end`, the server has no ranges, and what came before a cut must be fetched again, and be the same. */
  async *bytes(start: number, end: number | undefined, first?: IncomingMessage): ByteStream {
    const backoff = new Backoff(RETRIES, this.context.signal)
    let crcOfGiven = 0
    for (let response = first; end === undefined || start < end; response = undefined) {
      response ??= await this.open(start, end, backoff)
      let offset = Number(/^bytes (\d+)-/.exec(response.headers['content-range'] ?? '')?.[1] ?? 0)
      try {
        if (offset > start || response.statusCode === 416)
          throw new ArcpipeError('NETWORK_FAILED', this.label, 'the server sent the wrong range')
        const before = start
        let crc = 0
        for await (const chunk of response as AsyncIterable<Buffer>) {
          const wanted = chunk.subarray(Math.max(0, start - offset), Math.max(0, (end ?? Infinity) - offset))
          if (end === undefined) {
            const known = chunk.subarray(0, chunk.length - wanted.length)
            crc = updateCrc(known, crc)
            if (offset + known.length === start && crc !== crcOfGiven) throw this.#changed()
            crc = updateCrc(wanted, crc)
            if (wanted.length > 0) crcOfGiven = crc
          }
          offset += chunk.length
          if (wanted.length === 0 && start === end) break
          start += wanted.length
          if (wanted.length > 0) backoff.reset()
          if (wanted.length > 0) yield wanted
        }
        if (end === undefined && offset < start) throw this.#changed()
        if (end === undefined) return
        if (start === before) throw new Transient('the server sent nothing')
      } catch (error) {
        await this.#recover(error, backoff)
      } finally {
        response.destroy()
      }
    }
  }

  #changed(): ArcpipeError {
    return new ArcpipeError('SOURCE_CHANGED', this.label, 'it changed on the server while it was being read')
  }

  async #recover(error: unknown, backoff: Backoff): Promise<void> {
    this.context.signal?.throwIfAborted()
    if (error instanceof ArcpipeError) throw error
    const mayPass =
      error instanceof Transient || /^E(CONN|PIPE|TIMEDOUT|HOST|NET|AI_AGAIN)/.test(systemCode(error) ?? '')
    const { delay = 0 } = error as Partial<Transient>
    const cause = `${causeOf(error)}${delay > 0 ? `, and asks for a wait of ${Math.ceil(delay / 1000)} s` : ''}`
    if (mayPass && delay > 0) this.context.notify?.(`${this.label}: ${cause}`)
    if (!mayPass || !(await backoff.wait(delay)))
      throw new ArcpipeError('NETWORK_FAILED', this.label, cause, { cause: error })
    this.context.notify?.(`${this.label}: ${causeOf(error)}; trying again`)
  }

  /** The file itself, from a response with all of it. */
  whole(response: IncomingMessage): ByteStream {
    return decoded(this.label, this.bytes(0, undefined, response), encodingsOf(response))
  }
}

export async function openUrl(url: URL, session: Session): Promise<Opened> {
  const remote = new Remote(url, session)
  const { label } = remote
  const asStream = (from: Remote, response: IncomingMessage): Opened => {
    session.cleanup.add(() => response.destroy())
    return { kind: 'stream', label, bytes: from.whole(response) }
  }
  const first = await remote.open(0, 1)
  if (first.statusCode === 200) return asStream(remote, first)
  first.resume()
  const size = Number(first.headers['content-range']?.split('/')[1] ?? 0)
  // The ranges of an encoded file are not those of the file.
  if (!Number.isSafeInteger(size) || encodingsOf(first).length > 0) {
    const afresh = new Remote(url, session)
    return asStream(afresh, await afresh.open(0))
  }
  const source: SeekableSource = {
    label,
    size,
    async *read(start = 0, end) {
      if (end !== undefined) return void (yield* remote.bytes(start, Math.min(end, size)))
      for (let length = FIRST_RANGE; start < size; length = Math.min(4 * length, LARGEST_RANGE)) {
        yield* remote.bytes(start, Math.min(start + length, size))
        start += length
      }
    },
  }
  // One long response shows no change that was made while it lasted.
  return { kind: 'file', source, checkUnchanged: async () => void (await remote.open(0, 1)).resume() }
}

/** Undefined if the server cannot be asked, or gives nothing by which a change would show. */
export async function versionAt(url: URL): Promise<string | undefined> {
  const response = await get(url, labelOfUrl(url), { range: 'bytes=0-0' }).catch(() => undefined)
  response?.destroy()
  return response && (response.headers.etag ?? response.headers['last-modified']) && versionOf(response)
}

const HTML = /^(\ufeff|\s|<\?xml[^>]*>|<!--[^]*?-->)*<(!doctype\s+html|html|head|body|title|h1)[\s>]/i

/** Some servers answer 200, with a page, for what is not there. Others label any unknown file as a page. */
function isPage({ headers }: IncomingMessage, body: Buffer): boolean {
  const text = body.toString('utf8', 0, 4096)
  return (
    HTML.test(text) ||
    (/^text\/html/i.test(headers['content-type'] ?? '') && !/xmlns|<\?xml|OPEX/.test(text.replaceAll('\0', '')))
  )
}

export async function loadIfThere(url: URL, context: Context): Promise<Buffer | undefined> {
  const remote = new Remote(url, context)
  try {
    const response = await remote.open(0)
    const chunks: Uint8Array[] = []
    let length = 0
    for await (const chunk of remote.whole(response)) {
      enforce('structureSize', (length += chunk.length), remote.label, 'its size')
      chunks.push(chunk)
    }
    const body = Buffer.concat(chunks)
    return isPage(response, body) ? undefined : body
  } catch (error) {
    if (!(error instanceof Refused)) throw error
    // Object stores answer 403 for what is not there, so this cannot be an error.
    if (!error.isAbsent)
      context.report?.(
        warning('METADATA_MISSING', remote.label, `${error.reason}; if there is such a file, nothing is checked by it`),
      )
    return undefined
  }
}

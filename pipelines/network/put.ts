/** A whole package in one PUT, as `curl -T` sends it. It meets the checks of any other upload, but cannot be resumed. */
import { randomBytes } from 'node:crypto'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import { Upload } from '@tus/server'
import { DIGEST_HEADER, UPLOADS } from '../../lib/places/http/protocol.js'
import type { Inbox } from './inbox.js'
import { Refusal, tooLarge } from './refusal.js'

function nameIn(url: string): string {
  const [, name] = new RegExp(`^${UPLOADS}/([^?]+)`).exec(url) ?? []
  try {
    if (name !== undefined) return decodeURIComponent(name)
  } catch {
    throw new Refusal(400, 'the name is not percent-encoded UTF-8')
  }
  throw new Refusal(400, `a PUT goes to ${UPLOADS}/NAME.axf; curl adds the name to a URL that ends in a slash`)
}

export async function answerPut(
  inbox: Inbox,
  maxSize: number,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { 'content-length': length, 'content-range': range, [DIGEST_HEADER]: digest, expect } = request.headers
  const size = length === undefined ? undefined : Number(length)
  const metadata = { filename: nameIn(request.url ?? '') }
  if (range !== undefined) throw new Refusal(400, 'a PUT is of the whole package; "arcpipe send" can resume')
  if ((size ?? 0) > maxSize) throw tooLarge(maxSize)
  await inbox.vacantName(metadata)

  async function* body(): AsyncGenerator<Buffer> {
    let count = 0
    // The connection must stay open for a refusal.
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((count += chunk.length) > maxSize) throw tooLarge(maxSize)
      yield chunk
    }
  }
  const { store } = inbox
  const id = randomBytes(16).toString('hex')
  try {
    await store.create(new Upload({ id, size, offset: 0, metadata }))
    if (expect !== undefined) response.writeContinue()
    const written = await store.write(Readable.from(body()), id, 0)
    if (size === undefined) await store.declareUploadLength(id, written)
    // The client then waits for the verification, however long it is.
    response.setTimeout(0)
    const receipt = await inbox.settle(id, typeof digest === 'string' ? digest.toLowerCase() : undefined)
    response.writeHead(201, { 'content-type': 'application/json' }).end(`${JSON.stringify(receipt)}\n`)
  } finally {
    await store.drop(id)
  }
}

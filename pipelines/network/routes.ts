/** The receiver's answers: those of tus 1.0, and our own for receipts, identities and a plain PUT. */
import { randomBytes } from 'node:crypto'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { ERRORS, Server } from '@tus/server'
import {
  asksForReceipt,
  DIGEST_HEADER,
  IDENTITY,
  IDENTITY_HEADER,
  isIdentity,
  NO_SPACE,
  parseMetadata,
  RECEIPT,
  UPLOAD_ID,
  UPLOADS,
} from '../../lib/places/http/protocol.js'
import type { Inbox } from './inbox.js'
import { answerPut } from './put.js'
import { asRefusal, Refusal, tooLarge } from './refusal.js'

export const TUS_VERSION = '1.0.0'
const ROUTE = new RegExp(`^${UPLOADS}(?:/([0-9a-f]{32})(${RECEIPT}|${IDENTITY})?)?/?$`)
/** A request for a receipt is answered "not yet" after this long, so that no proxy takes it for dead. */
const POLL_MS = 15_000
const PATCH_TYPE = 'application/offset+octet-stream'

function tusServer(inbox: Inbox, maxSize: number, onRefused: (refusal: Refusal) => void): Server {
  return new Server({
    path: UPLOADS,
    datastore: inbox.store,
    relativeLocation: true,
    maxSize,
    namingFunction: (_request, metadata) =>
      UPLOAD_ID.test(metadata?.key ?? '') ? (metadata?.key as string) : randomBytes(16).toString('hex'),
    async onUploadCreate(_request, { metadata }) {
      await inbox.vacantName(metadata)
      return {}
    },
    async onUploadFinish(_request, upload) {
      if (asksForReceipt(upload.id, upload.metadata)) return {}
      await inbox.settle(upload.id, undefined)
      // With a date, the tus server would look for it again to say when it expires, and answer 404.
      upload.creation_date = undefined
      return {}
    },
    onResponseError(_request, given) {
      const error = given === ERRORS.ERR_MAX_SIZE_EXCEEDED ? tooLarge(maxSize) : given
      const refusal = asRefusal(error)
      if (error instanceof Refusal || refusal.status_code === NO_SPACE) onRefused(refusal)
      return refusal
    },
  })
}

async function answerReceipt(
  inbox: Inbox,
  id: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const digest = request.headers[DIGEST_HEADER]
  const waited = new AbortController()
  const receipt =
    request.method === 'POST' && typeof digest === 'string'
      ? await Promise.race([inbox.settle(id, digest), sleep(POLL_MS, undefined, { signal: waited.signal })]).finally(
          () => waited.abort(),
        )
      : await inbox.receiptOf(id)
  const statusWithout = request.method === 'POST' ? 202 : 404
  response
    .writeHead(receipt ? 200 : statusWithout, { 'content-type': 'application/json' })
    .end(JSON.stringify(receipt ?? {}))
}

/** A full offset is never shown for an upload that is yet to be verified. Once it is published, its receipt answers. */
async function answerHead(
  tus: Server,
  inbox: Inbox,
  id: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const answer = await tus.handleWeb(
    new Request(`http://localhost${request.url}`, {
      method: 'HEAD',
      headers: Object.entries(request.headers).map(([name, value]) => [name, String(value)]),
    }),
  )
  const { ok, status, headers } = answer
  const isUnsettled =
    ok &&
    headers.get('upload-offset') === headers.get('upload-length') &&
    !asksForReceipt(id, parseMetadata(headers.get('upload-metadata')))
  if (isUnsettled) await inbox.settle(id, undefined)
  const receipt = status === 404 || status === 410 ? await inbox.receiptOf(id) : undefined
  if (!receipt) return void response.writeHead(status, Object.fromEntries(headers)).end()
  const { bytes } = receipt
  response
    .writeHead(200, {
      'tus-resumable': TUS_VERSION,
      'cache-control': 'no-store',
      'upload-offset': bytes,
      'upload-length': bytes,
    })
    .end()
}

function answerIdentity(
  inbox: Inbox,
  id: string,
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): void {
  const [uuid, time] = String(headers[IDENTITY_HEADER]).slice(0, 100).split(' ')
  const proposed = { uuid, time }
  if (method !== 'POST' || !isIdentity(proposed)) throw new Refusal(400, `post a UUID and a time in ${IDENTITY_HEADER}`)
  response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(inbox.reserve(id, proposed)))
}

/** The tus server answers 400 to these, where the protocol asks for 412 and 415. */
function checkHeaders({ method, headers }: IncomingMessage): void {
  if (headers['tus-resumable'] !== TUS_VERSION) throw new Refusal(412, `Tus-Resumable must be ${TUS_VERSION}`)
  if (method === 'PATCH' && headers['content-type'] !== PATCH_TYPE)
    throw new Refusal(415, `a PATCH must be of the type ${PATCH_TYPE}`)
}

export function router(
  inbox: Inbox,
  maxSize: number,
  onRefused: (refusal: Refusal) => void,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  const tus = tusServer(inbox, maxSize, onRefused)
  return async (request, response) => {
    const { method = '', url = '' } = request
    if (method === 'PUT') return answerPut(inbox, maxSize, request, response)
    const [matched, id, part] = ROUTE.exec(url) ?? []
    if (matched && method === 'OPTIONS') return tus.handle(request, response)
    if (id && part === RECEIPT) return answerReceipt(inbox, id, request, response)
    if (id && part === IDENTITY) return answerIdentity(inbox, id, request, response)
    if (!matched || !(id ? ['HEAD', 'PATCH', 'DELETE'] : ['POST']).includes(method))
      throw new Refusal(404, `uploads go to ${UPLOADS}`)
    checkHeaders(request)
    if (id && method !== 'HEAD' && inbox.isSettling(id)) throw new Refusal(423, 'the upload is being verified')
    // The client then waits for the verification, however long it is.
    request.once('end', () => response.setTimeout(0))
    if (id && method === 'HEAD') return answerHead(tus, inbox, id, request.resume(), response)
    return tus.handle(request, response)
  }
}

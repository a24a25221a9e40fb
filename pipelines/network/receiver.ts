/** Takes packages over HTTP(S) by tus 1.0. */
import { hash, randomBytes, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { mkdir, readFile } from 'node:fs/promises'
import { createServer, type IncomingMessage, type Server as HttpServer, type ServerResponse } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { Server } from '@tus/server'
import { ArcpipeError, causeOf, ioError } from '../../lib/errors.js'
import { notOpened } from '../../lib/places/disk/file-source.js'
import { Inbox, Refusal } from './inbox.js'
import {
  asksForReceipt,
  DIGEST_HEADER,
  IDENTITY,
  IDENTITY_HEADER,
  isIdentity,
  parseMetadata,
  readToken,
  RECEIPT,
  UPLOAD_ID,
  UPLOADS,
  type Receipt,
} from '../../lib/places/http/protocol.js'

export interface ServeOptions {
  tokenFile: string
  port?: number
  host?: string
  tlsCert?: string
  tlsKey?: string
  /** Of one package, in bytes. */
  maxSize?: number
  maxConnections?: number
  /** In seconds. */
  idleTimeout?: number
  onReceived?: (receipt: Receipt) => void
  onRefused?: (reason: string) => void
}

export interface Receiver {
  url: string
  close(): Promise<void>
}

const DAY_MS = 24 * 3600 * 1000
/** A request for a receipt is answered "not yet" after this long, so that no proxy takes it for dead. */
const POLL_MS = 15_000
const METHODS = ['POST', 'HEAD', 'PATCH', 'DELETE']

function tusServer(inbox: Inbox, { maxSize = 2 ** 40, onRefused }: ServeOptions): Server {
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
    async onUploadFinish(_request, { id, metadata }) {
      if (!asksForReceipt(id, metadata)) await inbox.settle(id, undefined)
      return {}
    },
    onResponseError(_request, error) {
      if (error instanceof Refusal) onRefused?.(error.message)
      return 'status_code' in error ? undefined : { status_code: 500, body: `${causeOf(error)}\n` }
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
  response
    .writeHead(receipt ? 200 : request.method === 'POST' ? 202 : 404, { 'content-type': 'application/json' })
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
      'tus-resumable': '1.0.0',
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

async function createHttpServer({ tlsCert, tlsKey }: ServeOptions): Promise<HttpServer> {
  if ((tlsCert === undefined) !== (tlsKey === undefined))
    throw new ArcpipeError('USAGE', undefined, '--tls-cert and --tls-key go together')
  // An upload may take days; what is limited is the time for which it stands idle.
  if (tlsCert === undefined || tlsKey === undefined) return createServer({ requestTimeout: 0, headersTimeout: 60_000 })
  const [cert, key] = await Promise.all(
    [tlsCert, tlsKey].map((path) => readFile(path).catch((error) => Promise.reject(notOpened(path, error)))),
  )
  try {
    return createTlsServer({ cert, key, requestTimeout: 0, headersTimeout: 60_000 })
  } catch (error) {
    throw new ArcpipeError('USAGE', tlsCert, `it and its key are not a pair in PEM form: ${causeOf(error)}`)
  }
}

export async function serve(folder: string, options: ServeOptions): Promise<Receiver> {
  const { port = 0, host = '127.0.0.1', maxConnections = 64, idleTimeout = 60, onRefused } = options
  const expected = hash('sha256', `Bearer ${await readToken(options.tokenFile)}`, 'buffer')
  const server = await createHttpServer(options)
  await mkdir(folder, { recursive: true }).catch((error) => Promise.reject(ioError('write', folder, error)))
  const stopping = new AbortController()
  const inbox = new Inbox(folder, options.onReceived, stopping.signal)
  const tus = tusServer(inbox, options)

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '', headers } = request
    if (method !== 'OPTIONS' && !timingSafeEqual(hash('sha256', headers.authorization ?? '', 'buffer'), expected))
      throw new Refusal(401, 'the token is wrong')
    const [, id, part] = new RegExp(`^${UPLOADS}(?:/([0-9a-f]{32})(${RECEIPT}|${IDENTITY})?)?/?$`).exec(url) ?? []
    if (id && part === RECEIPT) return answerReceipt(inbox, id, request, response)
    if (id && part === IDENTITY) return answerIdentity(inbox, id, request, response)
    const isUpload = id !== undefined || url.replace(/\/$/, '') === UPLOADS
    if (
      !isUpload ||
      (method !== 'OPTIONS' && (!METHODS.includes(method) || (method === 'POST') === (id !== undefined)))
    )
      throw new Refusal(404, `uploads go to ${UPLOADS}`)
    if (id && method !== 'HEAD' && inbox.isSettling(id)) throw new Refusal(423, 'the upload is being verified')
    // The client then waits for the verification, however long it is.
    request.once('end', () => response.setTimeout(0))
    if (id && method === 'HEAD') return answerHead(tus, inbox, id, request.resume(), response)
    return tus.handle(request, response)
  }
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    route(request, response).catch((error: Error & Partial<Refusal>) => {
      const { status_code: status = 500, body = `${causeOf(error)}\n` } = error
      if (status !== 404) onRefused?.(body.trim())
      if (response.headersSent) return void response.destroy()
      response
        .writeHead(status, {
          connection: 'close',
          'content-type': 'text/plain; charset=utf-8',
          ...(status === 401 && { 'www-authenticate': 'Bearer' }),
        })
        .end(body)
    })
  })
  server.maxConnections = maxConnections
  server.timeout = idleTimeout * 1000
  await once(server.listen(port, host), 'listening').catch((error) =>
    Promise.reject(new ArcpipeError('NETWORK_FAILED', `${host}:${port}`, causeOf(error))),
  )

  const tidy = (): void => void inbox.tidy().catch(() => undefined)
  const timer = setInterval(tidy, DAY_MS)
  tidy()
  const scheme = options.tlsCert === undefined ? 'http' : 'https'
  return {
    url: `${scheme}://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}${UPLOADS}`,
    async close() {
      clearInterval(timer)
      stopping.abort()
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
}

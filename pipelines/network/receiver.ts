/** Takes packages over HTTP(S) by tus 1.0. */
import { hash, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server as HttpServer, type ServerResponse } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { ArcpipeError, causeOf } from '../../lib/errors.js'
import { onDemand } from '../../lib/installed/packages.js'
import { readNamedFile } from '../../lib/places/disk/file-source.js'
import { tokenOf, UPLOADS, type Receipt, type TokenOptions } from '../../lib/places/http/protocol.js'
import type { LocalPlace } from '../../lib/places/place.js'
import { Inbox } from './inbox.js'
import { lingerAfterAnswer } from './linger.js'
import { asRefusal, Refusal } from './refusal.js'
import { router, TUS_VERSION } from './routes.js'

export interface ServeOptions extends TokenOptions {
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

export interface Receiver extends AsyncDisposable {
  url: string
  close(): Promise<void>
}

export const USUAL_PORT = 2034

const DAY_MS = 24 * 3600 * 1000

async function createHttpServer({ tlsCert, tlsKey }: ServeOptions): Promise<HttpServer> {
  if ((tlsCert === undefined) !== (tlsKey === undefined))
    throw new ArcpipeError('USAGE', undefined, '--tls-cert and --tls-key go together')
  // An upload may take days; what is limited is the time for which it stands idle.
  if (tlsCert === undefined || tlsKey === undefined) return createServer({ requestTimeout: 0, headersTimeout: 60_000 })
  const [cert, key] = await Promise.all([tlsCert, tlsKey].map(readNamedFile))
  try {
    return createTlsServer({ cert, key, requestTimeout: 0, headersTimeout: 60_000 })
  } catch (error) {
    throw new ArcpipeError('USAGE', tlsCert, `it and its key are not a pair in PEM form: ${causeOf(error)}`)
  }
}

function refuse(response: ServerResponse, { status_code: status, body }: Refusal): void {
  if (response.headersSent) return void response.destroy()
  response
    .writeHead(status, {
      connection: 'close',
      'content-type': 'text/plain; charset=utf-8',
      'tus-resumable': TUS_VERSION,
      ...(status === 401 && { 'www-authenticate': 'Bearer' }),
      ...(status === 412 && { 'tus-version': TUS_VERSION }),
    })
    .end(body)
}

/** The override is for clients behind a proxy that passes only GET and POST. */
function methodOf({ method, headers: { 'x-http-method-override': override } }: IncomingMessage): string | undefined {
  return typeof override === 'string' ? override.toUpperCase() : method
}

export async function serve(folder: LocalPlace, options: ServeOptions): Promise<Receiver> {
  const { port = 0, host = '127.0.0.1', maxSize = 2 ** 40, maxConnections = 64, idleTimeout = 60 } = options
  const expected = hash('sha256', `Bearer ${await tokenOf(options)}`, 'buffer')
  const server = await createHttpServer(options)
  await folder.store.makeFolder()
  const stopping = new AbortController()
  const inbox = new Inbox(folder.path, options.onReceived, stopping.signal)
  const log = ({ status_code: status, message }: Refusal): void => {
    if (status !== 404) options.onRefused?.(message)
  }
  const route = router(inbox, maxSize, log)

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { authorization = '' } = request.headers
    request.method = methodOf(request)
    const hasToken = timingSafeEqual(hash('sha256', authorization, 'buffer'), expected)
    if (request.method !== 'OPTIONS' && !hasToken) throw new Refusal(401, 'the token is wrong')
    await route(request, response)
  }
  function onRequest(request: IncomingMessage, response: ServerResponse): void {
    lingerAfterAnswer(request, response)
    answer(request, response).catch((error) => {
      const refusal = asRefusal(error)
      log(refusal)
      refuse(response, refusal)
    })
  }
  server.on('request', onRequest)
  // A PUT that will be refused is told so before it sends its body.
  server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
    if (methodOf(request) !== 'PUT') response.writeContinue()
    onRequest(request, response)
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
  const close = onDemand(async () => {
    clearInterval(timer)
    stopping.abort()
    server.close().closeAllConnections()
    await once(server, 'close')
  })
  const url = `${scheme}://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}${UPLOADS}`
  return { url, close, [Symbol.asyncDispose]: close }
}

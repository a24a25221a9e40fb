/**
 * Raw TCP and Unix sockets, with nothing on the wire but the package, so that nc or mbuffer can be the other end.
 * A side that fails resets the connection, and a sender succeeds only once the receiver has closed it cleanly.
 */
import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type NetConnectOpts, type Socket } from 'node:net'
import { finished } from 'node:stream/promises'
import { BLOCK_SIZE } from '../../streams/blocks.js'
import { ArcpipeError, causeOf } from '../../errors.js'
import { untilAborted, type Context } from '../../streams/stage.js'
import { Cleanup } from '../../streams/cleanup.js'
import type { Sink } from '../../streams/sink.js'
import { streamSink } from '../pipe/stream-sink.js'

export const networkError = (place: string, error: unknown): ArcpipeError =>
  error instanceof ArcpipeError ? error : new ArcpipeError('NETWORK_FAILED', place, causeOf(error), { cause: error })

function addressOf(place: string): { path: string } | { host: string; port: number } {
  const path = /^unix(?:-listen)?:(.+)$/s.exec(place)?.[1]
  if (path !== undefined) return { path }
  const [, bracketed, name, port] = /^tcp(?:-listen)?:\/\/(?:\[(.+)\]|([^:/]*)):(\d{1,5})\/?$/.exec(place) ?? []
  if (port === undefined || Number(port) > 65535)
    throw new ArcpipeError('USAGE', place, 'write it as tcp://HOST:PORT, tcp-listen://HOST:PORT or unix:PATH')
  return { host: bracketed ?? (name || '127.0.0.1'), port: Number(port) }
}

/** Connects, or accepts one connection. */
export async function openSocket(place: string, cleanup: Cleanup, { signal, notify }: Context): Promise<Socket> {
  const address = addressOf(place)
  const options = { allowHalfOpen: true, keepAlive: true, keepAliveInitialDelay: 60_000, highWaterMark: BLOCK_SIZE }
  const adopt = (socket: Socket): Socket => {
    // Each failure also reaches whoever reads or writes.
    socket.on('error', () => undefined)
    cleanup.add(() =>
      signal?.aborted && 'port' in address && !socket.destroyed && !socket.connecting
        ? socket.resetAndDestroy()
        : socket.destroy(),
    )
    return socket
  }
  try {
    if (!/^\w+-listen:/.test(place)) {
      const socket = adopt(connect({ ...address, ...options } as NetConnectOpts))
      await untilAborted(once(socket, 'connect'), signal)
      return socket
    }
    const server = createServer(options)
    server.maxConnections = 1
    try {
      await once(server.listen(address), 'listening')
      notify?.(
        `listening on ${'port' in address ? place.replace(/\d+\/?$/, String((server.address() as AddressInfo).port)) : place}`,
      )
      const [socket] = (await untilAborted(once(server, 'connection'), signal)) as [Socket]
      return adopt(socket)
    } finally {
      server.close()
    }
  } catch (error) {
    throw networkError(place, error)
  }
}

export function socketSink(place: string, context: Context): Sink<Uint8Array> {
  const cleanup = new Cleanup()
  let socket: Socket | undefined
  const sink = streamSink(place, async () => (socket = await openSocket(place, cleanup, context)), context)
  return {
    async write(source) {
      await sink.write(source)
      if (!socket) return
      await untilAborted(finished(socket.end().resume()), context.signal).catch((error) =>
        Promise.reject(networkError(place, error)),
      )
    },
    commit: () => Promise.resolve(),
    close: () => cleanup.run(),
  }
}

/** A socket that is closed with bytes unread is reset, and its client may lose the answer: RFC 9112, 9.6. */
import type { IncomingMessage, ServerResponse } from 'node:http'

const LINGER_MS = 30_000

/** Where the answer comes before the request's end, as a refusal may, the rest is read and dropped, for a while. */
export function lingerAfterAnswer(request: IncomingMessage, response: ServerResponse): void {
  // Ahead of Node's own listener, which calls destroySoon after a connection's last answer.
  response.prependOnceListener('finish', () => {
    const { socket } = request
    if (request.complete || socket.destroyed) return
    const timer = setTimeout(() => socket.destroy(), LINGER_MS)
    const stop = (): void => {
      clearTimeout(timer)
      Reflect.deleteProperty(socket.off('close', stop), 'destroySoon')
      if (socket.writableEnded) socket.destroySoon()
    }
    socket.once('close', stop).destroySoon = () => void socket.end()
    // Whoever was reading the body has given up, and must not hold it back.
    request.removeAllListeners('readable').removeAllListeners('data')
    request.on('data', () => undefined).once('end', stop)
    request.resume()
  })
}

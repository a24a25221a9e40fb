/** A TCP or Unix socket, that we connect to or listen on. */
import { streamSource } from '../pipe/stream-source.js'
import type { Place } from '../place.js'
import { socketProbe } from './probe.js'
import { networkError, openSocket, socketSink } from './sockets.js'

export function socketPlace(text: string): Place | undefined {
  // With a user and a password, it is no address of ours.
  if (!/^(tcp(-listen)?:\/\/(?!.*@)|unix(-listen)?:)/.test(text)) return undefined
  return {
    text,
    absolute: text,
    label: text,
    async read(session) {
      // It stays open past the end of its data, so that how it is closed can tell the sender how the job ended.
      const socket = await openSocket(text, session.cleanup, session)
      return { kind: 'stream', label: text, bytes: streamSource(socket, (error) => networkError(text, error), session) }
    },
    stream: { sink: (_force, context) => Promise.resolve(socketSink(text, context)) },
    probe: (session) => socketProbe(text, session),
  }
}

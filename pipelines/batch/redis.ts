/** BullMQ and its Redis client, which are optional. */
import type * as BullMq from 'bullmq'
import type * as IoRedis from 'ioredis'
import { ArcpipeError, causeOf } from '../../lib/errors.js'
import { loadOptional } from '../../lib/installed/packages.js'
import { withoutSecrets } from '../../lib/places/urls.js'

export interface Broker {
  bullmq: typeof BullMq
  /** The queue's name: the URL's fragment, or `arcpipe`. */
  name: string
  connection: IoRedis.Redis
  /** Without the password. */
  label: string
}

/** So that it need not stand in the list of processes. */
const PASSWORD_VARIABLE = 'ARCPIPE_QUEUE_PASSWORD'

function parseQueueUrl(text: string): URL {
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('USAGE', withoutSecrets(text), reason)
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url || !/^rediss?:$/.test(url.protocol) || url.host === '' || !/^(#[\w.-]+)?$/.test(url.hash))
    throw refuse('--queue takes redis://HOST:PORT, with #NAME after it for a queue of your own')
  if (!/^(\/\d{0,9})?$/.test(url.pathname)) throw refuse('what follows the port must be the number of a database')
  if (/%(?![0-9a-f]{2})/i.test(url.username + url.password))
    throw refuse('a % in its user or password must be written as %25')
  return url
}

/** What Redis refuses, as an error of ours. Any other error is returned as it is. */
export function brokerError(label: string, error: unknown): unknown {
  if (!(error instanceof Error) || error.name !== 'ReplyError') return error
  const said = error.message.replace(/ script: .*/s, '')
  if (/^(NOAUTH|WRONGPASS|NOPERM)/.test(said))
    return new ArcpipeError('UNAUTHORISED', label, `Redis answers: ${said}; a password goes in ${PASSWORD_VARIABLE}`)
  if (/DB index/.test(said)) return new ArcpipeError('USAGE', label, 'Redis has no database of that number')
  const isFull = /\bOOM\b/.test(said)
  return new ArcpipeError(
    'NETWORK_FAILED',
    label,
    isFull ? 'Redis is full; raise its maxmemory, and run this again' : `Redis answers: ${said}`,
  )
}

/** Fails at once if Redis cannot be reached. After that, it waits for Redis through any restart. */
export async function connectBroker(text: string, notify?: (message: string) => void): Promise<Broker> {
  const url = parseQueueUrl(text)
  const bullmq = await loadOptional<typeof BullMq>('bullmq', 'a queue')
  const { default: ioredis } = await loadOptional<{ default: typeof IoRedis }>('ioredis', 'a queue')
  const name = url.hash.slice(1) || 'arcpipe'
  const label = `${url.protocol}//${url.host}`
  url.hash = ''
  url.password ||= encodeURIComponent(process.env[PASSWORD_VARIABLE] ?? '')
  // As it was parsed, its scheme is in lower case, by which alone the client knows to use TLS.
  const connection = new ioredis.Redis(url.href, { lazyConnect: true, maxRetriesPerRequest: null })
  let fault: unknown
  connection.on('error', (error: Error) => (fault ??= error))
  await connection.connect().catch((error: Error) => (fault ??= error))
  // The client reports a database that it could not select, and goes on in another.
  if (fault !== undefined) {
    connection.disconnect()
    const refusal = brokerError(label, fault)
    throw refusal instanceof ArcpipeError ? refusal : new ArcpipeError('NETWORK_FAILED', label, causeOf(fault))
  }
  let isUp = true
  connection.on('ready', () => (isUp = true))
  connection.on('reconnecting', () => {
    if (isUp) notify?.(`${label} has gone; waiting for it`)
    isUp = false
  })
  return { bullmq, name, connection, label }
}

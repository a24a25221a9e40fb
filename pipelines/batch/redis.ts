/** BullMQ and its Redis client, which are optional. */
import type * as BullMq from 'bullmq'
import type * as IoRedis from 'ioredis'
import { ArcpipeError, causeOf } from '../../lib/errors.js'
import { loadOptional } from '../../lib/packages.js'

export interface Broker {
  bullmq: typeof BullMq
  /** The queue's name: the URL's fragment, or `arcpipe`. */
  name: string
  connection: IoRedis.Redis
  /** Without the password. */
  label: string
}

/** Fails at once if Redis cannot be reached. After that, it waits for Redis through any restart. */
export async function connectBroker(place: string, notify?: (message: string) => void): Promise<Broker> {
  const url = URL.canParse(place) ? new URL(place) : undefined
  if (!url || !/^rediss?:$/.test(url.protocol) || !/^(#[\w.-]+)?$/.test(url.hash)) {
    throw new ArcpipeError(
      'USAGE',
      undefined,
      '--queue takes redis://HOST:PORT, with #NAME after it for a queue of your own',
    )
  }
  const bullmq = await loadOptional<typeof BullMq>('bullmq', 'a queue')
  const { default: ioredis } = await loadOptional<{ default: typeof IoRedis }>('ioredis', 'a queue')
  const [name, label] = [url.hash.slice(1) || 'arcpipe', `${url.protocol}//${url.host}`]
  const connection = new ioredis.Redis(place.replace(/#.*/, ''), { lazyConnect: true, maxRetriesPerRequest: null })
  let fault: Error | undefined
  connection.on('error', (error: Error) => (fault ??= error))
  try {
    await connection.connect()
  } catch (error) {
    connection.disconnect()
    throw new ArcpipeError('NETWORK_FAILED', label, causeOf(fault ?? error))
  }
  let isUp = true
  connection.on('ready', () => (isUp = true))
  connection.on('reconnecting', () => {
    if (isUp) notify?.(`${label} has gone; waiting for it`)
    isUp = false
  })
  return { bullmq, name, connection, label }
}

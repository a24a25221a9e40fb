import { Threads } from '../../lib/streams/threads.js'

/** None starts before it is given work. */
export const startThreads = (concurrency?: number): Threads =>
  new Threads(new URL('thread-main.js', import.meta.url), concurrency)

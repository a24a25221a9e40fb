import { existsSync } from 'node:fs'
import { Threads } from '../../lib/streams/threads.js'

/** A thread's entry point beside a module. Undefined where a bundler has left it behind. */
export function threadFile(name: string, moduleUrl: string | undefined): URL | undefined {
  const url = moduleUrl?.startsWith('file:') ? new URL(name, moduleUrl) : undefined
  return url && existsSync(url) ? url : undefined
}

/** None starts before it is given work. */
export function startThreads(concurrency?: number): Threads | undefined {
  // Its threads cannot use a file that another has opened.
  if ('Deno' in globalThis) return undefined
  const entryPoint = threadFile('thread-main.js', import.meta.url)
  return entryPoint && new Threads(entryPoint, concurrency)
}

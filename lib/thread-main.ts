/** The entry point of a worker thread: see threads.ts. */
import { parentPort } from 'node:worker_threads'
import { ArcpipeError, messageOf } from './errors.js'
import type { Reply, Request } from './threads.js'

type Exports = Record<string, (input: unknown) => unknown>

const modules = new Map<string, Exports>()

async function answer({ module, name, input }: Request): Promise<Reply> {
  try {
    const tasks = modules.get(module) ?? ((await import(module)) as Exports)
    modules.set(module, tasks)
    const task = tasks[name]
    if (!task) throw new Error(`${module} exports no task named ${name}`)
    return { output: await task(input) }
  } catch (error) {
    if (error instanceof ArcpipeError) return { code: error.code, path: error.path, reason: error.reason }
    return { code: 'INTERNAL', path: undefined, reason: messageOf(error) }
  }
}

let previous = Promise.resolve()
parentPort?.on('message', (request: Request) => {
  previous = previous.then(async () => parentPort?.postMessage(await answer(request)))
})

/** The entry point of a worker thread: see lib/streams/threads.ts. */
import { parentPort } from 'node:worker_threads'
import { hashTask } from '../../lib/checksums/hash-task.js'
import { ArcpipeError, messageOf } from '../../lib/errors.js'
import { inflateTask } from '../../lib/containers/zip/inflate-task.js'
import { foldersTask } from '../../lib/places/disk/folders-task.js'
import { haulTask } from '../../lib/places/disk/haul-task.js'
import { listTask, lookTask } from '../../lib/places/disk/scan-tasks.js'
import { readTask } from '../../lib/places/disk/read-task.js'
import { writeTask } from '../../lib/places/disk/write-task.js'
import { parityTask } from '../../lib/parity/rows.js'
import type { Reply, Request, Task } from '../../lib/streams/lanes.js'

const TASKS: Task<never, unknown>[] = [
  listTask,
  lookTask,
  readTask,
  inflateTask,
  hashTask,
  haulTask,
  writeTask,
  foldersTask,
  parityTask,
]

async function answer({ name, input }: Request): Promise<Reply> {
  try {
    const task = TASKS.find((it) => it.name === name)
    if (!task) throw new Error(`there is no task named ${name}`)
    return { output: await task.run(input as never) }
  } catch (error) {
    if (error instanceof ArcpipeError) return { code: error.code, path: error.path, reason: error.reason }
    return { code: 'INTERNAL', path: undefined, reason: messageOf(error) }
  }
}

let previous = Promise.resolve()
parentPort?.on('message', (request: Request) => {
  previous = previous.then(async () => parentPort?.postMessage(await answer(request)))
})

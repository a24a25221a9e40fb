// node fuzz/run.js [INPUTS] [SEED] [TARGET]: a crash, a hang or an error without a code of ours is a find.
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { ArcpipeError } from 'arcpipe'
import { mutate, randomFrom } from './mutate.js'
import { TARGETS } from './targets.js'

const HANG_MS = 20_000
const inputOf = ({ seeds, isText }, seed, number) =>
  mutate(seeds[number % seeds.length], randomFrom(seed * 1e7 + number), isText)

/** In a thread, so that a loop without end can be seen and stopped. */
async function feed({ name, count, seed, progress, folder }) {
  const target = TARGETS[name]
  // A target that refuses its own seed would test nothing.
  await target.parse(target.seeds[0], folder)
  for (; progress[0] < count; progress[0]++) {
    try {
      await target.parse(inputOf(target, seed, progress[0]), folder)
    } catch (error) {
      if (!(error instanceof ArcpipeError)) parentPort.postMessage({ number: progress[0], error })
    }
  }
}

async function fuzz(name, count, seed, folder) {
  const progress = new Int32Array(new SharedArrayBuffer(4))
  const finds = new Map()
  const found = (number, error) => {
    const where = error.stack?.split('\n')[1]
    if (finds.has(where)) return
    finds.set(where, join(tmpdir(), `arcpipe-find-${name.replaceAll(' ', '-')}-${seed}-${number}`))
    fs.writeFileSync(finds.get(where), inputOf(TARGETS[name], seed, number))
    console.log(`${name}: ${finds.get(where)}\n${error.stack?.split('\n').slice(0, 4).join('\n')}`)
  }
  const worker = new Worker(new URL(import.meta.url), { workerData: { name, count, seed, progress, folder } })
  let last = -1
  const watchdog = setInterval(() => (last === (last = progress[0]) ? worker.terminate() : undefined), HANG_MS)
  worker.on('message', ({ number, error }) => found(number, error)).on('error', (error) => found(progress[0], error))
  await new Promise((resolve) => worker.on('exit', resolve))
  clearInterval(watchdog)
  if (progress[0] < count && finds.size === 0) found(progress[0], new Error('it hangs'))
  return { inputs: progress[0], finds: finds.size }
}

if (isMainThread) {
  const [total = 1e6, seed = 1, only] = process.argv.slice(2)
  const folder = fs.mkdtempSync(join(tmpdir(), 'arcpipe-fuzz-'))
  const targets = Object.entries(TARGETS).filter(([name]) => name === (only ?? name))
  const shares = targets.reduce((sum, [, { share }]) => sum + share, 0)
  const sum = { inputs: 0, finds: 0 }
  for (const [name, { share }] of targets) {
    const start = performance.now()
    const { inputs, finds } = await fuzz(name, Math.ceil((total * share) / shares), Number(seed), folder)
    console.log(`${name}: ${inputs} inputs in ${((performance.now() - start) / 1000).toFixed(1)} s`)
    Object.assign(sum, { inputs: sum.inputs + inputs, finds: sum.finds + finds })
  }
  fs.rmSync(folder, { recursive: true })
  console.log(`${sum.inputs} inputs, ${sum.finds} finds`)
  process.exitCode = sum.finds > 0 ? 1 : 0
} else await feed(workerData)

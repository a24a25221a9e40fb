// The least that Node can do: node loop.cjs FOLDER HASH [file|folder OUT]
// A thread for each core takes whole files, and reads, hashes and writes them. It writes no manifest, and checks nothing.
const { createHash } = require('node:crypto')
const fs = require('node:fs')
const { availableParallelism } = require('node:os')
const { dirname, join } = require('node:path')
const { isMainThread, Worker, workerData } = require('node:worker_threads')

function plan([folder, algorithm, kind, out]) {
  let position = 0
  const files = []
  for (const path of fs.readdirSync(folder, { recursive: true })) {
    const stats = fs.lstatSync(join(folder, path))
    if (stats.isFile()) files.push({ path, position })
    if (stats.isFile()) position += stats.size
  }
  if (kind === 'file') fs.writeFileSync(out, '')
  if (kind === 'folder')
    for (const inner of new Set(files.map(({ path }) => dirname(path))))
      fs.mkdirSync(join(out, inner), { recursive: true })
  return { folder, algorithm, kind, out, files, next: new Int32Array(new SharedArrayBuffer(4)) }
}

function work({ folder, algorithm, kind, out, files, next }) {
  // The size and the offset that proved quickest: see lib/streams/blocks.ts.
  const buffer = Buffer.from(new SharedArrayBuffer(48 + 2 * 2 ** 20), 48)
  const whole = kind === 'file' ? fs.openSync(out, 'r+') : undefined
  for (let file; (file = files[Atomics.add(next, 0, 1)]);) {
    const [input, hash] = [fs.openSync(join(folder, file.path)), createHash(algorithm)]
    const output = kind === 'folder' ? fs.openSync(join(out, file.path), 'w') : whole
    let position = kind === 'file' ? file.position : 0
    for (let length = buffer.length; length === buffer.length; position += length) {
      length = fs.readSync(input, buffer)
      hash.update(buffer.subarray(0, length))
      if (kind) fs.writeSync(output, buffer, 0, length, position)
    }
    hash.digest()
    fs.closeSync(input)
    if (kind === 'folder') fs.closeSync(output)
  }
}

if (isMainThread) {
  const job = plan(process.argv.slice(2))
  for (let count = 0; count < availableParallelism(); count++) new Worker(__filename, { workerData: job })
} else work(workerData)

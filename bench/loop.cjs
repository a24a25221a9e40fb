// node limit.js FOLDER OUT: the seconds of bare copying plus bare hashing, shared out over the cores.
import { createHash } from 'node:crypto'
import * as fs from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'

const [folder, out] = process.argv.slice(2)
const [block, output] = [Buffer.alloc(4 * 2 ** 20), fs.openSync(out, 'w')]
const start = performance.now()
for (const entry of fs.readdirSync(folder, { recursive: true, withFileTypes: true })) {
  if (!entry.isFile()) continue
  const [input, hash] = [fs.openSync(join(entry.parentPath, entry.name)), createHash('sha256')]
  for (let length = block.length; length === block.length;) {
    length = fs.readSync(input, block)
    hash.update(block.subarray(0, length))
    fs.writeSync(output, block, 0, length)
  }
  hash.digest()
  fs.closeSync(input)
}
console.log((performance.now() - start) / 1000 / availableParallelism())

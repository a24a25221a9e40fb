// Runs some usual jobs, and keeps the code that V8 has compiled for them: see launcher.cjs.
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const { script, start, cache } = createRequire(import.meta.url)('../dist/bin/launcher.js')
const folder = mkdtempSync(join(tmpdir(), 'arcpipe-build-'))
const [axf, zip, out] = ['a.axf', 'a.bag.zip', 'out'].map((name) => join(folder, name))

for (const words of [
  ['convert', 'samples/tide-gauge', axf, zip],
  ['verify', zip],
  ['list', axf],
  ['extract', axf, out],
]) {
  process.argv = [process.execPath, 'arcpipe', ...words]
  start()
  await once(process, 'beforeExit')
}
rmSync(folder, { recursive: true })
writeFileSync(cache, script.createCachedData())

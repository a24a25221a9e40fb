// `npm start`: takes the sample XFDU to AXF and on to PAX, then verifies and lists the result.
import { spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const command = fileURLToPath(new URL('../dist/bin/arcpipe.js', import.meta.url))
const cwd = mkdtempSync(join(tmpdir(), 'arcpipe-tour-'))
cpSync(new URL('tide-gauge', import.meta.url), join(cwd, 'tide-gauge'), { recursive: true })

for (const line of [
  'convert tide-gauge tide-gauge.axf',
  'convert tide-gauge.axf tide-gauge.pax.zip',
  'list tide-gauge.pax.zip',
  'verify tide-gauge.pax.zip',
]) {
  console.log(`\n$ arcpipe ${line}`)
  process.exitCode = spawnSync(process.execPath, [command, ...line.split(' ')], { cwd, stdio: 'inherit' }).status ?? 1
  if (process.exitCode !== 0) break
}
rmSync(cwd, { recursive: true })

// Compiles the library, and then bundles the command.
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { bundle } from './bundle.js'
import { embed } from './embed.js'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const { status } = spawnSync(
  process.execPath,
  [tsc, ...(process.argv.includes('--source-maps') ? ['--sourceMap'] : [])],
  { stdio: 'inherit' },
)
if (status !== 0) process.exit(status ?? 1)
await embed()
await bundle()

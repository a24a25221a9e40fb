// Compiles the library, and bundles the command: loading its many small modules one by one would double its start-up time.
import { spawnSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { buildSync } from 'esbuild'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const { status } = spawnSync(process.execPath, [tsc], { stdio: 'inherit' })
if (status !== 0) process.exit(status ?? 1)

const options = { bundle: true, platform: 'node', format: 'esm', packages: 'external', outdir: 'dist/bin' }
rmSync(options.outdir, { recursive: true, force: true })
buildSync({
  ...options,
  entryPoints: { arcpipe: 'cli/main.ts', 'job-thread': 'pipelines/batch/job-thread.ts' },
  splitting: true,
})
buildSync({ ...options, entryPoints: ['pipelines/thread-main.ts'] })

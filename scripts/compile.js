// Compiles the library, and bundles the command: loading its many small modules one by one would double its start-up time.
import { spawnSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { build } from 'esbuild'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const { status } = spawnSync(
  process.execPath,
  [tsc, ...(process.argv.includes('--source-maps') ? ['--sourceMap'] : [])],
  { stdio: 'inherit' },
)
if (status !== 0) process.exit(status ?? 1)

/** In one file, every `import` of a package would run at the start. As a `require`, each waits until it is needed. */
const whenNeeded = {
  name: 'when-needed',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
      kind === 'entry-point' || path === 'node:module' ? undefined : { path, namespace: 'package' },
    )
    bundler.onLoad({ filter: /^/, namespace: 'package' }, ({ path }) => ({
      contents: `module.exports = loadPackage(${JSON.stringify(path)})`,
    }))
  },
}
const banner = `import { createRequire as requireFrom } from 'node:module'
import { fileURLToPath as pathOfUrl } from 'node:url'
const loadPackage = (name) => requireFrom(import.meta.url)(name.startsWith('node:') ? name : pathOfUrl(import.meta.resolve(name)));`

rmSync('dist/bin', { recursive: true, force: true })
await build({
  entryPoints: {
    arcpipe: 'cli/main.ts',
    'job-thread': 'pipelines/batch/job-thread.ts',
    'thread-main': 'pipelines/runner/thread-main.ts',
  },
  bundle: true,
  platform: 'node',
  format: 'esm',
  outdir: 'dist/bin',
  plugins: [whenNeeded],
  banner: { js: banner },
})

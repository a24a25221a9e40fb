// Bundles the command into dist/bin. As ES modules, loaded one by one, it would take three times as long to start.
import { execFileSync } from 'node:child_process'
import * as fs from 'node:fs'
import { build } from 'esbuild'
import { licencesOf } from './licences.js'

/** Every job needs these, so they go in the bundle, with what they import. */
const INCLUDED = ['commander', 'it-pipe', 'sax', 'streaming-iterables']

/** Every job loads these too. Waiting for one would cost a copy of its exports in each file that imports it. */
const AT_ONCE = /^node:(buffer|crypto|events|fs|fs\/promises|os|path|stream|timers\/promises|tty|util|zlib)$/

/** In one file, every `import` of another package would run at the start. As a `require`, each waits until it is needed. */
const whenNeeded = {
  name: 'when-needed',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, kind, importer, namespace }) => {
      if (namespace === 'package' || AT_ONCE.test(path)) return { path, external: true }
      if (path === '#embedded/reed-solomon') return { path: '../embedded/reed-solomon.js', external: true }
      if (
        kind === 'entry-point' ||
        path.startsWith('#') ||
        INCLUDED.includes(path) ||
        importer.includes('node_modules')
      )
        return undefined
      return { path, namespace: 'package' }
    })
    bundler.onLoad({ filter: /^/, namespace: 'package' }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)})`,
    }))
  },
}

/** Code from V8's cache cannot use `import()`, so scripts/launcher.cjs lends it its own. */
const lentImport = {
  name: 'lent-import',
  setup: (bundler) =>
    bundler.onLoad({ filter: /import-module\.ts$/ }, () => ({ contents: 'export const importModule = lentImport' })),
}

const bundled = (entryPoints, ...plugins) =>
  build({
    entryPoints,
    plugins: [whenNeeded, ...plugins],
    bundle: true,
    metafile: true,
    platform: 'node',
    format: 'cjs',
    outdir: 'dist/bin',
    define: { 'import.meta.url': 'ownUrl' },
    banner: { js: `'use strict'; const ownUrl = require('node:url').pathToFileURL(__filename).href;` },
  })

export async function bundle() {
  fs.rmSync('dist/bin', { recursive: true, force: true })
  const { metafile } = await bundled({ command: 'cli/main.ts' }, lentImport)
  await bundled({ 'job-thread': 'pipelines/batch/job-thread.ts', 'thread-main': 'pipelines/runner/thread-main.ts' })
  fs.writeFileSync('dist/bin/LICENCES.md', licencesOf(Object.keys(metafile.inputs)))
  fs.writeFileSync('dist/bin/package.json', '{ "type": "commonjs" }\n')
  fs.copyFileSync('scripts/launcher.cjs', 'dist/bin/launcher.js')
  fs.writeFileSync('dist/bin/arcpipe.js', "#!/usr/bin/env node\nrequire('./launcher.js').start()\n", { mode: 0o755 })
  execFileSync(process.execPath, ['scripts/code-cache.js'], { stdio: ['ignore', 'ignore', 'inherit'] })
}

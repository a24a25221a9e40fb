// Makes modules of what would otherwise be found by its path, which a user's bundler cannot follow.
import * as fs from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'
import { types } from 'mime-types'
import { licencesOf } from './licences.js'

const { resolve } = createRequire(import.meta.url)
const BUILT_IN = 'pipelines/definitions/builtin'

const write = (name, text) => fs.writeFileSync(`dist/embedded/${name}`, text)
const exporting = (name, code) => write(`${name}.js`, `module.exports = ${code}\n`)
const textOf = (path) => fs.readFileSync(path, 'utf8')

export async function embed() {
  const { metafile } = await build({
    entryPoints: [join(dirname(resolve('tar-stream')), 'headers.js')],
    outfile: 'dist/embedded/tar-headers.js',
    bundle: true,
    metafile: true,
    platform: 'node',
  })
  const wasm = resolve('@digitaldefiance/reed-solomon-erasure.wasm/wasm')
  const definitions = fs.readdirSync(BUILT_IN).map((it) => [it.replace(/\.yaml$/, ''), textOf(join(BUILT_IN, it))])
  exporting('reed-solomon', `Buffer.from('${fs.readFileSync(wasm, 'base64')}', 'base64')`)
  exporting('definitions', JSON.stringify(Object.fromEntries(definitions)))
  // The package takes a tenth of a small job's time to work this out.
  exporting('types-by-suffix', `new Map(JSON.parse(${JSON.stringify(JSON.stringify(Object.entries(types)))}))`)
  exporting('version', JSON.stringify(JSON.parse(textOf('package.json')).version))
  const copied = [wasm, resolve('mime-db')].map((path) => path.replaceAll('\\', '/'))
  write('package.json', '{ "type": "commonjs" }\n')
  write('LICENCES.md', licencesOf([...Object.keys(metafile.inputs), ...copied]))
}

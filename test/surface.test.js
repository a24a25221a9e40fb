// What programs may rely on. A release may add to frozen/surface.json, but never take from it.
import * as fs from 'node:fs'
import t from 'tap'
import { ERROR_STATUS } from '#lib/errors'
import { DEFAULT_LIMITS } from '#lib/limits'
import { STAGE_OPTIONS, SINK, SOURCE } from '#pipelines/definitions/schema'
import { arcpipe, project, SAMPLE } from './fixtures/helpers.js'

const words = (list) => [...list].sort().join(' ')
const keys = (object) => words(Object.keys(object))
const each = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))

function flagsByCommand(path = []) {
  const help = arcpipe([...path, '--help']).stdout
  const commands = /^Commands:\n(( .*\n)+)/m.exec(help)?.[1].match(/(?<=^ {2})(?!help)[a-z]+/gm) ?? []
  const own = { [['arcpipe', ...path].join(' ')]: words(help.match(/(?<=^ {2}(-\w, )?)--[a-z\d-]+/gm)) }
  return Object.assign(own, ...commands.map((name) => flagsByCommand([...path, name])))
}

t.test('exports, flags, codes, JSON keys and definition syntax', async (t) => {
  const modules = await Promise.all(
    ['arcpipe', 'arcpipe/stages', 'arcpipe/codecs'].map(async (it) => [it, keys(await import(it))]),
  )
  const warnings = /type WarningCode =([^;]*)/
    .exec(fs.readFileSync(project('dist/lib/errors.d.ts'), 'utf8'))[1]
    .match(/\w+/g)
  const surface = {
    exports: Object.fromEntries(modules),
    flags: flagsByCommand(),
    errors: ERROR_STATUS,
    warnings: words(warnings),
    limits: keys(DEFAULT_LIMITS),
    json: each({ verify: [], list: [], diff: [project('docs')] }, (more, name) =>
      keys(arcpipe([name, SAMPLE, ...more, '--json']).json),
    ),
    definition: each({ source: SOURCE, sink: SINK, ...STAGE_OPTIONS }, keys),
  }
  t.strictSame(surface, JSON.parse(fs.readFileSync(project('test/frozen/surface.json'))))

  const manual = fs.readFileSync(project('docs/errors.md'), 'utf8')
  t.same(
    [...Object.keys(ERROR_STATUS), ...warnings].filter((code) => !manual.includes(`\`${code}\``)),
    [],
    'each code is in the manual',
  )
})

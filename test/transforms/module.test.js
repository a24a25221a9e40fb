import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { arcpipe, makeTree, noise, project, SAMPLE, scratch } = h
const FILES = { 'a.txt': 'alpha', 'd/b.bin': noise(90_000), 'd/none': '', 'e/': '' }
const set = (values) => Object.entries(values).flatMap(([key, value]) => ['--set', `${key}=${value}`])

t.test("a user's stage", async (t) => {
  const at = scratch(t)
  const values = { source: makeTree(at('in'), FILES), destination: at('o.axf') }
  t.match(arcpipe(['run', project('samples/own-stage.yaml'), ...set(values)]), {
    status: 0,
    stderr: /d\/none is empty/,
  })

  const runWith = (name, body, before = []) => {
    fs.writeFileSync(at(`${name}.mjs`), `export default () => async function* (events) { ${body} }`)
    const stages = [...before, { stage: 'module', path: at(`${name}.mjs`), takes: 'package' }]
    return arc.run({ version: 1, source: SAMPLE, stages, sinks: [at(`${name}.xfdu`)] })
  }
  const shout = `for await (const event of events) {
    for (const piece of event.pieces ?? []) if (piece.entry.path.endsWith('.txt')) piece.bytes = Buffer.from(String(piece.bytes).toUpperCase())
    yield event }`
  await t.rejects(
    runWith('shout', shout, ['check-fixity']),
    { code: /STAGE_FAILED|CHECKSUM_MISMATCH/ },
    'a silent change',
  )
  await t.rejects(runWith('throws', 'throw new Error("no good")'), { code: 'STAGE_FAILED', message: /no good/ })
  t.notOk(fs.existsSync(at('shout.xfdu')) || fs.existsSync(at('throws.xfdu')))
})

import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import * as s from 'arcpipe/stages'
import t from 'tap'
import { makeTree, noise, scratch } from '../../fixtures/helpers.js'

t.test('a bad value in code is refused, and an unknown key is not', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: noise(100_000) })
  const bad = [{ span: NaN }, { chunkSize: 0.5 }, { force: 'no' }, { include: '*' }, { rate: -1 }, { metadata: [{}] }]
  for (const options of bad)
    await t.rejects(arc.convert(source, at('o.axf'), options), { code: 'USAGE', message: Object.keys(options)[0] })
  await t.rejects(arc.extract(source, at('o'), { setVersion: 0 }), { code: 'USAGE' })
  await t.rejects(arc.protect(at('in/a'), { force: 'false' }), { code: 'USAGE' })
  const stages = [
    () => s.emitFooters({ chunkSize: NaN }),
    () => s.span(at('o.axf'), { size: NaN }),
    () => s.repackage({ format: 'bag' }),
    () => s.include({}),
  ]
  for (const make of stages) t.throws(make, { code: 'USAGE' })
  t.same(fs.readdirSync(at()), ['in'])
  t.equal((await arc.convert(source, at('o.axf'), { span: '64KiB', title: null, mine: NaN })).written.length, 2)
})

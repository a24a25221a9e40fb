import * as fs from 'node:fs'
import * as s from 'arcpipe/stages'
import { pipe } from 'it-pipe'
import t from 'tap'
import { SAMPLE, scratch } from '../../fixtures/helpers.js'

t.test('a place that is no file is never taken for the name of one', async (t) => {
  process.chdir(scratch(t)())
  const axf = () => pipe(s.read(SAMPLE), s.emitFooters(), s.frame(), s.pad(), s.chunk())
  for (const place of ['tape:a.tap', 'block:disk', 'http://127.0.0.1:1/a', 'ftp://127.0.0.1/a']) {
    await t.rejects(pipe(axf(), s.writeBytes(place)), { code: 'USAGE' }, place)
    await t.rejects(pipe(s.read(SAMPLE), s.repackage({ format: 'plain' }), s.writeFolder(place)), { code: 'USAGE' })
    await t.rejects(pipe(axf(), s.span(place, { size: 1e5 })).next(), { code: 'USAGE' })
  }
  t.same(fs.readdirSync('.'), [])
})

import * as fs from 'node:fs'
import t from 'tap'
import { convertJob } from '#pipelines/jobs/convert'
import { run } from '#pipelines/runner/run'
import * as h from '../../../fixtures/helpers.js'

const { codes, convert, makeTree, must, noise, prepare, scratch } = h

t.test('a source that changes while it is read', async (t) => {
  const at = scratch(t)
  makeTree(at('d'), { a: noise(9e6), b: noise(30e6) })
  await must(convert(at('d'), [at('s.tar'), at('s.zip'), at('s.axf')]))
  const touch = (path) => fs.utimesSync(path, 1, 1)
  const changes = [
    ['s.tar', touch],
    ['s.zip', touch],
    ['s.axf', touch],
    ['s.tar', (path) => prepare(`cp ${path} x; mv x ${path}`, at())],
    ['d', (path) => fs.writeFileSync(`${path}/late`, 'late')],
  ]
  for (const [name, change] of changes) {
    const once = [change]
    const report = await run(convertJob(at(name), [at('o.bag')]), { onProgress: () => once.pop()?.(at(name)) })
    t.same([codes(report), fs.existsSync(at('o.bag'))], [['SOURCE_CHANGED'], false], name)
  }
})

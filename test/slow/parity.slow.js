import * as fs from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import { arcpipe, makeTree, noise, prepare, scratch } from '../fixtures/helpers.js'

t.test('a package of 256 MiB is repaired by default parity', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: noise(256 * 2 ** 20) })
  prepare('arcpipe convert in p.axf; arcpipe protect p.axf', at())
  const sound = fs.readFileSync(at('p.axf'))
  const sectors = fc.sample(fc.noBias(fc.nat(65_000)), { seed: 3, numRuns: 20 }).map((it) => [it * 4096, 4096])
  for (const stretches of [[[123_456_789, 2 ** 20]], sectors]) {
    const damaged = Buffer.from(sound)
    for (const [start, length] of stretches) damaged.fill(0, start, start + length)
    fs.writeFileSync(at('p.axf'), damaged)
    t.match(arcpipe(['repair', at('p.axf')]), { status: 0, stdout: /Repaired/ })
    t.ok(fs.readFileSync(at('p.axf')).equals(sound))
  }
})

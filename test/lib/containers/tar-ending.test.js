import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { codes, convert, makeTree, needs, noise, scratch } = h

t.test('zeros over the last members of a tar are damage, and bytes appended to it are not', needs('tar'), async (t) => {
  const at = scratch(t)
  makeTree(at('d'), { a: 'alpha', b: noise(20_000), c: 'gamma', e: 'epsilon' })
  const tar = (options) => h.shell(`tar c --format=ustar ${options}`, at('d')).bytes
  const findingsOn = async (bytes) => {
    fs.writeFileSync(at('t.tar'), bytes)
    const report = await convert(at('t.tar'), at('o.axf'), { force: true })
    return [...codes(report), ...codes(report, 'warning')]
  }
  const wiped = ['CONTAINER_DAMAGED']
  t.same(await findingsOn(tar('a b').fill(0, 1024, 5120)), wiped, 'inside its record')
  t.same(await findingsOn(tar('a b').fill(0, 1024, 12_288)), wiped, 'ending as a tar does')
  t.same(await findingsOn(tar('a b c').fill(0, 1024, 12_288).subarray(0, 23_000)), wiped, 'with a further header')
  t.has(await findingsOn(tar('a c e').fill(0, 1024, 2048)), wiped, 'a small member, whole')
  t.same(await findingsOn(tar('--format=posix a c').fill(0, 3072, 4096)), wiped, 'behind its extended header')
  for (const length of [7, 200_001])
    t.same(await findingsOn(Buffer.concat([tar('a b'), noise(length)])), ['CONTAINER_IRREGULAR'])
  t.same(await findingsOn(tar('-b 3 a b')), [])
})

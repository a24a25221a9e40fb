// What the costly inputs take is in bench/. Here they must give the right verdict.
import * as fs from 'node:fs'
import t from 'tap'
import { rootName } from '#lib/xml/parse'
import { COSTLY } from '../fixtures/costly.js'
import * as h from '../fixtures/helpers.js'

t.test('each costly input is judged as its plain twin is', async (t) => {
  const at = h.scratch(t)
  for (const { name, costly, size, status = 0 } of COSTLY) {
    const { ok, files } = await h.verify(costly(at(name), size / 100))
    t.same([ok, files.verified + files.mismatched > 0], [status === 0, true], name)
  }
})

t.test('a manifest that is longer than any string', async (t) => {
  const { costly, size } = COSTLY.find(({ name }) => name === 'a long bag manifest')
  t.match(await h.verify(costly(h.scratch(t)('bag'), size)), { ok: true, files: { verified: 1 } })
})

t.test('a DOCTYPE that never ends', async (t) => {
  t.equal(rootName(Buffer.from(`<!DOCTYPE a ${'[]'.repeat(5000)}`)), undefined)
  t.equal(rootName(Buffer.from('<!DOCTYPE a [<!ENTITY b "]">]><a/>')), 'a')
})

t.test('hard links in a compressed tar: small, large and sparse', async (t) => {
  const at = h.scratch(t)
  h.makeTree(at('in'), { a: 'a', b: h.noise(3e6), c: h.noise(17 * 2 ** 20), d: 'd', e: '' })
  h.prepare('truncate -s 20M s; echo end >>s; truncate -s 30M s; mkdir y z; ln a b c e s y; ln b c s z', at('in'))
  h.prepare('tar cSf - --sort=name -C in . | gzip -1 >p.tar.gz', at())
  const { status, stderr } = h.arcpipe(['extract', at('p.tar.gz'), at('out')])
  t.equal(status, 0)
  t.match(stderr, /several names.*TMPDIR/)
  t.same(h.contents(at('out')), h.contents(at('in')))
  t.equal(fs.statSync(at('out/c')).nlink, 3)

  h.prepare('tar cSf sparse.tar -C in s y/s z/s', at())
  const limited = (size) => h.arcpipe(['list', at('sparse.tar'), '--limit', `expansion=${size}`])
  t.match(limited('80M'), { status: 1, stderr: /LIMIT_EXCEEDED/ })
  t.equal(limited('90M').status, 0)
})

t.test('what could not be read back is not written', async (t) => {
  const at = h.scratch(t)
  const source = h.makeTree(at('in'), { [`${'d'.repeat(99)}/`]: '', a: 'a' })
  for (const [name, limit] of [
    ['o.tar', 'pathLength=99'],
    ['o.axf', 'xmlToken=200'],
    ['o.axf', 'structureSize=900'],
  ]) {
    t.match(h.arcpipe(['convert', source, at(name), '--limit', limit]), { status: 1, stderr: /LIMIT_EXCEEDED/ }, limit)
    t.notOk(fs.existsSync(at(name)))
  }
})

// What lies beside a batch's packages, and was there before or has gone since.
import * as fs from 'node:fs'
import { batch } from 'arcpipe'
import t from 'tap'
import { codes, convert, makeTree, must, noise, scratch } from '../../fixtures/helpers.js'

async function packageIn(at) {
  await must(convert(makeTree(at('in'), { a: noise(200_000) }), at('a.axf')))
  return at('a.axf')
}

t.test("a folder's own OPEX keeps what it says, or is not replaced", async (t) => {
  const at = scratch(t)
  const source = await packageIn(at)
  const opex = (inside) =>
    `<OPEXMetadata xmlns="http://www.openpreservationexchange.org/opex/v1.2">${inside}</OPEXMetadata>`
  const over = (text) => batch(source, { to: 'pax.zip', out: makeTree(at('out'), { 'out.opex': text }), opex: true })
  await over(opex('<Properties><SecurityDescriptor>closed</SecurityDescriptor></Properties>'))
  t.match(fs.readFileSync(at('out/out.opex'), 'utf8'), /a\.pax\.zip<[^]*<SecurityDescriptor>closed</)
  for (const text of ['notes', '<notes/>', opex('<Transfer><SourceID>7</SourceID></Transfer>')]) {
    await t.rejects(over(text), { code: 'DESTINATION_EXISTS' })
    t.equal(fs.readFileSync(at('out/out.opex'), 'utf8'), text)
  }
})

t.test('a parity file that has gone is made again', async (t) => {
  const at = scratch(t)
  const [source, options] = [await packageIn(at), { to: 'bag.tar', out: at('out'), parity: 5 }]
  await batch(source, options)
  t.has(await batch(source, options), { results: [{ resumed: true }] })
  fs.rmSync(at('out/a.bag.tar.parity'))
  t.has(await batch(source, options), { ok: true, results: [{ resumed: false }] })
  t.ok(fs.existsSync(at('out/a.bag.tar.parity')))
})

t.test('fragments of a replaced object are warned of, and fail an audit', async (t) => {
  const at = scratch(t)
  await packageIn(at)
  fs.mkdirSync(at('out'))
  const audit = () => batch([], { verify: true, find: [at('out')], journal: at('journal') })
  await must(convert(at('in'), at('out/o.axf'), { span: 64 * 1024 }))
  t.has(await audit(), { ok: true, results: { length: 1 } })
  const { findings } = await convert(at('in'), at('out/o.axf'), { span: 150 * 1024, force: true })
  t.has(findings, [{ code: 'CONTAINER_IRREGULAR', path: at('out/o.3.axf') }])
  const { ok, results } = await audit()
  t.same([ok, codes(results[0])], [false, []])
})

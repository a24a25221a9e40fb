import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { codes, contents, convert, extract, makeTree, must, scratch } = h

t.test('extracting into a folder never writes over the source in it, or into a file', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { 'p.axf': 'a namesake' }), makeTree(at('out'), {}) + '/p.axf'))
  const before = contents(at())
  t.same(codes(await extract(at('out/p.axf'), at('out'), { force: true })), ['DESTINATION_OVERLAPS'])
  t.same(codes(await extract(at('out/p.axf'), at('in/p.axf'), { force: true })), ['DESTINATION_EXISTS'])
  t.same(contents(at()), before)
})

t.test("nor over the source's sidecar or parity file", async (t) => {
  for (const name of ['p.pax.zip.opex', 'p.pax.zip.parity']) {
    const at = scratch(t)
    await must(
      convert(makeTree(at('in'), { [name]: 'a namesake' }), makeTree(at('out'), {}) + '/p.pax.zip', { parity: 5 }),
    )
    const before = contents(at())
    t.same(codes(await extract(at('out/p.pax.zip'), at('out'), { force: true })), ['DESTINATION_OVERLAPS'])
    t.same(contents(at()), before)
  }
})

import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, codes, convert, digest, makeTree, needs, prepare, scratch, verify } = h

const mets = (attributes, more = '') =>
  `<mets xmlns="http://www.loc.gov/METS/"><fileSec><fileGrp><file ID="f" ${attributes}><FLocat href="a"/></file>${more}</fileGrp></fileSec></mets>`
const MD5 = `CHECKSUMTYPE="MD5" CHECKSUM="${digest('md5', 'alpha')}"`

t.test('sound means that checksums were checked', async (t) => {
  const at = scratch(t)
  const verdictOn = (name, manifest, more) =>
    arcpipe(['verify', makeTree(at(name), { 'METS.xml': manifest, a: 'alpha', ...more })])
  t.match(verdictOn('all', mets(MD5)), { status: 0, stdout: 'is sound: ' })
  t.match(verdictOn('some', mets(MD5, '<file ID="g"><FLocat href="b"/></file>'), { b: 'b' }).stdout, '1 file unproven')
  t.match(verdictOn('none', mets('')), { status: 0, stdout: 'is complete but unproven' })
  t.match(verdictOn('odd', mets('CHECKSUMTYPE="HAVAL" CHECKSUM="00ff"')), { status: 1, stdout: 'NOT sound' })
  t.same(codes(await convert(at('odd'), at('o.axf'))), ['CHECKSUM_UNKNOWN'])
  await convert(at('odd'), at('o.axf'), { keepGoing: true })
  t.same(codes(await verify(at('o.axf'))), ['CHECKSUM_UNKNOWN'], 'the target records that it was never checked')
})

t.test("a sidecar's unknown digest of the whole proves no file", needs('zip'), async (t) => {
  const at = scratch(t)
  const fixity = '<Transfer><Fixities><Fixity type="GOST" value="00ff"/></Fixities></Transfer>'
  makeTree(at(), { 'p/Representation_Preservation/a': 'a', 'p.pax.zip.opex': `<OPEXMetadata>${fixity}</OPEXMetadata>` })
  prepare('zip -qr ../p.pax.zip .', at('p'))
  t.has(await verify(at('p.pax.zip')), { ok: false, files: { verified: 0 } })
})

t.test('an absurd size is a mismatch', async (t) => {
  const at = scratch(t)
  const sizes = { '999999999999999999': false, '-7': false, five: false, '5.0': true, '-1': true }
  for (const [size, ok] of Object.entries(sizes))
    t.equal((await verify(makeTree(at(size), { 'METS.xml': mets(`${MD5} SIZE="${size}"`), a: 'alpha' }))).ok, ok, size)
})

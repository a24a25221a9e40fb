// What a target has no place for is refused, or is said.
import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { arcpipe, codes, convert, edit, makeTree, must, scratch } = h

t.test('a stream has no place for a sidecar', async (t) => {
  const at = scratch(t)
  makeTree(at('a.pax'), { 'Representation_Preservation/a': 'alpha' })
  fs.writeFileSync(at('a.pax.opex'), '<OPEXMetadata><Properties><Title>Tides</Title></Properties></OPEXMetadata>')
  t.match(arcpipe(['convert', at('a.pax'), '-', '--to', 'pax.zip']), { status: 0, stderr: /METADATA_DROPPED/ })
  t.match(arcpipe(['convert', h.SAMPLE, '-', '--to', 'pax.zip', '--xip', 'none']), { status: 2, stdout: /^$/ })
})

t.test('a restored document cannot record damage that it would not show', async (t) => {
  const at = scratch(t)
  const stream = '<byteStream><fileContent><binaryData>YWxwaGE=</binaryData></fileContent></byteStream>'
  fs.writeFileSync(
    at('d.xml'),
    `<XFDU><informationPackageMap/><dataObjectSection><dataObject ID="a">${stream}</dataObject></dataObjectSection></XFDU>`,
  )
  await must(convert(at('d.xml'), at('d.bag')))
  edit(at('d.bag/data/d.xml'), (text) => text.replace('YWxw', 'YWxx'))
  const report = await convert(at('d.bag'), at('o.xfdu.xml'), { keepGoing: true })
  t.same([codes(report), report.written], [['CHECKSUM_MISMATCH'], []])
})

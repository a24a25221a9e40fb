import * as fs from 'node:fs'
import t from 'tap'
import { orderWarnings, representationType } from '#lib/formats/pax/representation-types'
import { arcpipe, codes, contents, convert, digest, edit, list, makeTree, must, needs } from '../../fixtures/helpers.js'
import { noise, pathsWith, prepare, scratch, verify, xmllint } from '../../fixtures/helpers.js'

const ASSET = {
  'Representation_Access_1/book.pdf': 'pdf',
  'Representation_Preservation_1/b/Generation_10/b.tif': 'tenth',
  'Representation_Preservation_1/b/Generation_2/b.bmp': 'second',
  'Representation_Preservation_1/a/a.tif': 'only',
}
const SHAPE = [
  ['preservation', [['only'], ['second', 'tenth']]],
  ['access', [['pdf']]],
]

/** Representations, objects and generations, with each file known by its content. */
async function shapeOf(source) {
  const { structure } = await list(source)
  const contentOf = (path) => Object.entries(ASSET).find(([name]) => path.endsWith(name.split('/').at(-1)))?.[1] ?? []
  return structure.map(({ use, objects }) => [
    use,
    objects
      .map(({ generations }) => generations.flatMap(({ files }) => files.flatMap(contentOf)))
      .filter(({ length }) => length),
  ])
}

const opex = (transfer) => `<o:OPEXMetadata xmlns:o="http://www.openpreservationexchange.org/opex/v1.0">
<o:Properties><o:Identifiers><o:Identifier type="code">A/1</o:Identifier></o:Identifiers><o:Title>Caf\u00e9</o:Title></o:Properties>
<o:Transfer><o:Fixities>${transfer}</o:Fixities></o:Transfer></o:OPEXMetadata>`

const withoutRecord = (xml) => xml.replace(/<arcpipe:record[^]*<\/arcpipe:record>/, '')

t.test('with no XIP, folders at all three depths give the structure', async (t) => {
  const folder = makeTree(scratch(t)('a.pax'), ASSET)
  t.same(await shapeOf(folder), SHAPE)
  t.same(codes(await verify(folder)), ['NOTHING_TO_VERIFY'])
  t.match(
    arcpipe(['list', folder]).stdout,
    /preservation representation.*: Renderable multi-image\n {2}a\n.*a\.tif\n {2}b\n {4}generation 1\n.*b\.bmp\n {4}generation 2\n/,
  )
})

t.test('structure is native: it survives the loss of the carried record', async (t) => {
  const at = scratch(t)
  makeTree(at('a.pax'), ASSET)
  for (const [suffix, manifest] of [
    ['mets', 'METS.xml'],
    ['xfdu', 'xfdumanifest.xml'],
  ]) {
    await must(convert(at('a.pax'), at(`b.${suffix}`)))
    edit(at(`b.${suffix}`, manifest), withoutRecord)
    t.equal((await list(at(`b.${suffix}`))).origin, suffix)
    t.same(await shapeOf(at(`b.${suffix}`)), SHAPE, suffix)

    await must(convert(at(`b.${suffix}`), at(`${suffix}.pax`)))
    edit(at(`${suffix}.pax/${suffix}.xip`), withoutRecord)
    t.same(await shapeOf(at(`${suffix}.pax`)), SHAPE, 'and back, by the XIP')
    await must(convert(at(`b.${suffix}`), at(`${suffix}-bare.pax`), { xip: 'none' }))
    fs.rmSync(at(`${suffix}-bare.pax.opex`))
    t.same(await shapeOf(at(`${suffix}-bare.pax`)), SHAPE, 'and by folders alone')
  }
})

t.test('a XIP is read in any element order', async (t) => {
  const generation = (date, file) =>
    `<Generation><Bitstreams><Bitstream>${file}</Bitstream></Bitstreams><EffectiveDate>${date}</EffectiveDate><ContentObject>c</ContentObject></Generation>`
  const bitstream = (name, body) =>
    `<Bitstream><Fixities><Fixity><FixityValue>${digest('sha1', body)}</FixityValue><FixityAlgorithmRef>SHA1</FixityAlgorithmRef></Fixity></Fixities><PhysicalLocation>x\\y</PhysicalLocation><Filename>${name}</Filename></Bitstream>`
  const xip = `<XIP xmlns="http://preservica.com/XIP/v8.1">${bitstream('b.bmp', 'second')}${bitstream('b.tif', 'tenth')}${generation('2021-01-01', 'x/y/b.tif')}${generation('2020-01-01T00:00:00', 'b.bmp')}
    <Representation><ContentObjects><ContentObject>c</ContentObject></ContentObjects><Type>Access</Type></Representation><InformationObject><Title>T</Title></InformationObject></XIP>`
  const folder = makeTree(scratch(t)('p'), { 'p.xip': xip, 'x/y/b.bmp': 'second', 'x/y/b.tif': 'tenth' })
  t.has(await verify(folder), { ok: true, files: { verified: 2 } })
  t.same(await shapeOf(folder), [['access', [['second', 'tenth']]]])
})

t.test('per-path fixities in the sidecar are checked', async (t) => {
  const at = scratch(t)
  const fixities = Object.entries(ASSET).map(
    ([path, body]) => `<o:Fixity path="./${path}" type="SHA1" value="${digest('sha1', body).toUpperCase()}"/>`,
  )
  makeTree(at('a.pax'), ASSET)
  fs.writeFileSync(at('a.pax.opex'), opex(fixities.join('')))
  t.has(await verify(at('a.pax')), { ok: true, files: { verified: 4 } })
  fs.writeFileSync(at('a.pax/Representation_Access_1/book.pdf'), 'PDF')
  t.same(pathsWith(await verify(at('a.pax')), 'CHECKSUM_MISMATCH'), ['Representation_Access_1/book.pdf'])
})

t.test('a sidecar is carried, and restored with only the digest of the container renewed', needs('zip'), async (t) => {
  for (const encoding of ['utf8', 'utf16le']) {
    const at = scratch(t)
    makeTree(at('a'), { ...ASSET, 'Representation_Access_1/big': noise(5e6) })
    prepare('zip -qr ../a.pax.zip .', at('a'))
    const sidecarFor = (zip) =>
      Buffer.from(`\ufeff${opex(`<o:Fixity type="SHA-1" value="${digest('sha1', fs.readFileSync(zip))}"/>`)}`, encoding)
    fs.writeFileSync(at('a.pax.zip.opex'), sidecarFor(at('a.pax.zip')))
    t.has(await verify(at('a.pax.zip')), { ok: true, files: { verified: 5 } })

    for (const level of ['-0', '-9']) {
      prepare(`rm -f export.zip; zip -q ${level} -n : export.zip a.pax.zip a.pax.zip.opex`, at())
      t.has(
        await list(at('export.zip')),
        { format: 'pax', title: 'Caf\u00e9', identifiers: [{ value: 'A/1' }] },
        'the outer zip of an export',
      )
    }
    await must(convert(at('export.zip'), at('b.bag.zip')))
    await must(convert(at('b.bag.zip'), [at('c.pax.tar'), at('c.pax')]))
    t.same(fs.readFileSync(at('c.pax.tar.opex')), sidecarFor(at('c.pax.tar')))
    t.same(fs.readFileSync(at('c.pax.opex')), Buffer.from(`\ufeff${opex('')}`, encoding))
    t.same(contents(at('c.pax')), contents(at('a')))

    fs.copyFileSync(at('c.pax.tar.opex'), at('a.pax.zip.opex'))
    t.same(codes(await convert(at('a.pax.zip'), at('d.axf'))), ['CHECKSUM_MISMATCH'])
    await convert(at('a.pax.zip'), at('d.axf'), { keepGoing: true })
    t.same(codes(await verify(at('d.axf'))), ['CHECKSUM_MISMATCH'])
  }
})

t.test('options choose the XIP version, the security tag and the access copies', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { 'p/1.tif': '1', 'p/1.jpg': '2', 'what?.tif': '3', 'dc.xml': '<dc xmlns="urn:dc"><title/></dc>' })
  const metadata = ['descriptive', 'rights'].map((kind) => ({ kind, file: at('in/dc.xml') }))
  for (const xip of ['6.0', '6.2', '6.5', '6.9', '7.7', 'none']) {
    const report = await must(
      convert(at('in'), at(`${xip}.pax`), { xip, securityTag: 'closed', access: ['*.jpg'], metadata }),
    )
    t.same(pathsWith(report, 'NAME_RISKY'), ['what?.tif'])
    t.has(await list(at(`${xip}.pax`)), {
      securityTag: 'closed',
      structure: [{ use: 'preservation' }, { use: 'access', objects: [{ title: '1.jpg' }] }],
    })
    t.equal(fs.existsSync(at(`${xip}.pax/${xip}.xip`)), xip !== 'none')
    t.test(`XIP ${xip} is valid`, needs('fixtures', 'xmllint'), async (t) => {
      if (xip !== 'none') t.equal(xmllint(`XIP-v${xip}.xsd`, at(`${xip}.pax/${xip}.xip`)), 'valid')
      t.equal(xmllint('OPEX-v1.2.xsd', at(`${xip}.pax.opex`)), 'valid')
    })
  }
})

t.test('representation types', async (t) => {
  const objects = (names) => names.split(' ').map((name) => ({ generations: [{ files: [name] }] }))
  const types = {
    'a.json b.jpg c.mp4': 'Tweet',
    'a.json b.docx': 'SharePoint list or library item',
    'a.eml b.pdf': 'Email (standard)',
    'a.mbox': 'Email (generic)',
    'a.mp4 b.srt c.mp3': 'Captioned video',
    'a.warc b.warc.gz': 'Web archive',
    'a.tif b.jpg': 'Renderable multi-image',
    'a.tif b.dng': 'Multi-image',
    'a.obj b.mtl c.png': 'OBJ 3D object',
    'a.gltf b.bin': 'glTF 3D model',
    'a.tif': undefined,
  }
  for (const [names, type] of Object.entries(types)) t.equal(representationType(objects(names)), type, names)
  t.has(orderWarnings(objects('a.srt b.mp4')), [{ code: 'ORDER_HIDES_TYPE', path: 'b.mp4' }])
  t.same(orderWarnings(objects('a.mp4 b.srt')), [])
})

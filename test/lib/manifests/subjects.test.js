// A metadata record stays with the file or the division that it is about.
import * as fs from 'node:fs'
import t from 'tap'
import {
  codes,
  convert,
  digest,
  extract,
  list,
  makeTree,
  must,
  needs,
  scratch,
  tool,
  xmllint,
} from '../../fixtures/helpers.js'

const record = (id) =>
  `<metadataObject ID="${id}" category="DMD" classification="DESCRIPTION"><metadataWrap mimeType="text/xml">
   <xmlData><t xmlns="urn:t">about ${id}</t></xmlData></metadataWrap></metadataObject>`
const page = (n) =>
  `<x:contentUnit textInfo="Page ${n}" dmdID="page${n}"><dataObjectPointer dataObjectID="d${n}"/></x:contentUnit>`
const data = (n) =>
  `<dataObject ID="d${n}"><byteStream size="1"><fileLocation locatorType="URL" href="p${n}.txt"/>
   <checksum checksumName="MD5">${digest('md5', `${n}`)}</checksum></byteStream></dataObject>`

const BOOK = {
  'p1.txt': '1',
  'p2.txt': '2',
  'xfdumanifest.xml': `<x:XFDU xmlns:x="urn:ccsds:schema:xfdu:1"><informationPackageMap>
    <x:contentUnit textInfo="Book" dmdID="book">${page(2)}<x:contentUnit textInfo="Index" dmdID="index">${page(1)}</x:contentUnit></x:contentUnit>
    </informationPackageMap><metadataSection>${['book', 'index', 'page1', 'page2'].map(record).join('')}</metadataSection>
    <dataObjectSection>${data(1)}${data(2)}</dataObjectSection></x:XFDU>`,
}

const xpath = (file, expression) => tool('xmllint', ['--xpath', expression, file]).stdout.trim()
const named = (name) => `*[local-name()="${name}"]`

t.test('in each manifest, as another tool would read it', needs('xmllint', 'fixtures'), async (t) => {
  const at = scratch(t)
  const outputs = ['o.mets', 'o.xfdu', 'o.pax'].map((it) => at(it))
  await must(convert(makeTree(at('book.xfdu'), BOOK), at('hop.axf')))
  await must(convert(at('hop.axf'), outputs, { freshManifest: true }))
  const [mets, xfdu, xip] = ['o.mets/METS.xml', 'o.xfdu/xfdumanifest.xml', 'o.pax/o.xip'].map((it) => at(it))
  t.same([xmllint('mets-with-extensions.xsd', mets), xmllint('xfdu.xsd', xfdu)], ['valid', 'valid'])

  const expected = { 'Page 1': 'about page1', 'Page 2': 'about page2', Index: 'about index' }
  for (const [label, text] of Object.entries(expected)) {
    const inMets = xpath(mets, `string(//*[@ID=//${named('div')}[@LABEL="${label}"]/@DMDID]//@*[local-name()="href"])`)
    t.match(fs.readFileSync(at('o.mets', inMets), 'utf8'), text)
    const inXfdu = xpath(xfdu, `string(//*[@ID=//*[@textInfo="${label}"]/@dmdID]//@href)`)
    t.match(fs.readFileSync(at('o.xfdu', inXfdu), 'utf8'), text)
  }
  const ref = `//${named('ContentObject')}[${named('Title')}="Page 2"]/${named('Ref')}`
  t.equal(
    xpath(xip, `normalize-space(//${named('Metadata')}[${named('Entity')}=${ref}]/${named('Content')})`),
    'about page2',
  )
  t.equal(xpath(mets, `string(//${named('structMap')}[1]/*/@DMDID)`).split(' ').length, 1, 'the book has only its own')
  t.notMatch(fs.readFileSync(at('o.pax.opex'), 'utf8'), 'about page')
})

t.test('through each format, and out to a folder', async (t) => {
  const at = scratch(t)
  const subjectsIn = async (source) => (await list(source)).metadata.map(({ about }) => about)
  let source = makeTree(at('book.xfdu'), BOOK)
  const first = await subjectsIn(source)
  t.strictSame(JSON.parse(JSON.stringify(first)), [
    null,
    [{ level: 'division', labels: ['Index'] }],
    [{ level: 'object', path: 'p1.txt' }],
    [{ level: 'object', path: 'p2.txt' }],
  ])
  for (const format of ['mets', 'pax.zip', 'bag', 'axf']) {
    await must(convert(source, (source = at(`o.${format}`))))
    t.same(await subjectsIn(source), first, format)
    await must(extract(source, at(format), { metadataTo: at(`${format}-records`) }))
    const found = tool('grep', ['-ro', 'about [a-z0-9]*', '.'], { cwd: at(`${format}-records`) }).stdout
    t.same(found.trim().split('\n').sort(), [
      './book.xml:about book',
      './parts/Index/index.xml:about index',
      './parts/p1.txt/page1.xml:about page1',
      './parts/p2.txt/page2.xml:about page2',
    ])
  }
  t.same(codes(await extract(source, at('again'), { metadataTo: at('axf-records') })), ['DESTINATION_EXISTS'])
  t.notOk(fs.existsSync(at('again/p1.txt')))
})

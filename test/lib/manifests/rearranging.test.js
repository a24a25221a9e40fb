// Another tool's divisions, records and dates, as files are read, set apart, left out and added.
import * as fs from 'node:fs'
import t from 'tap'
import { run, update } from 'arcpipe'
import { setApart, withAdded } from '#lib/manifests/rearranging'
import { parseXml } from '#lib/xml/parse'
import { convert, extract, list, makeTree, must, scratch } from '../../fixtures/helpers.js'

const section = (id) =>
  `<techMD ID="${id}"><mdWrap MDTYPE="OTHER"><xmlData><t xmlns="urn:t">${id}</t></xmlData></mdWrap></techMD>`
const file = (name, more = '', inside = '') =>
  `<file ID="${name}" ${more}><FLocat LOCTYPE="URL" xlink:href="${name}"/>${inside}</file>`
const page = (name) => `<div LABEL="Page ${name[0]}"><fptr FILEID="${name}"/></div>`
const PREMIS = `<techMD ID="premis"><mdWrap MDTYPE="PREMIS:OBJECT"><xmlData><object><objectIdentifier><objectIdentifierType>UUID</objectIdentifierType>
  <objectIdentifierValue>u-1</objectIdentifierValue></objectIdentifier><objectCharacteristics><creatingApplication>
  <dateCreatedByApplication>1999-01-02T03:04:05+01:00</dateCreatedByApplication></creatingApplication></objectCharacteristics></object></xmlData></mdWrap></techMD>`

const book = (folder, label = 'LABEL="Letter"') =>
  makeTree(folder, {
    'c.tif': 'c',
    'b.tif': 'b',
    'a.jpg': 'a',
    'METS.xml': `<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink">
      <amdSec>${['first', 'second', 'group', 'track'].map(section).join('')}${PREMIS}</amdSec>
      <fileSec><fileGrp ADMID="group">${file('c.tif', 'CREATED="1987-06-05T04:03:02Z" OWNERID="neg-7"', '<stream ADMID="track"/>')}
      ${file('b.tif', 'ADMID="premis"')}${file('a.jpg')}</fileGrp></fileSec>
      <structMap><div><div ${label} ADMID="first">${page('c.tif')}</div><div ${label} ADMID="second">${page('b.tif')}${page('a.jpg')}</div></div></structMap></mets>`,
  })

const metsIn = (folder) => parseXml('METS', [fs.readFileSync(`${folder}/METS.xml`)])

/** The first structMap, as `Division[ page+copy page ]`. */
function outline(folder) {
  const root = metsIn(folder)
  const names = new Map(
    root.descendants('file').map((it) => [it.attribute('ID'), it.child('FLocat').attribute('href').slice(5)]),
  )
  const shown = (div) =>
    div.child('fptr')
      ? div
          .children('fptr')
          .map((it) => names.get(it.attribute('FILEID')))
          .join('+')
      : `${div.attribute('LABEL') ?? div.attribute('TYPE')}[${div.children('div').map(shown).join(' ')}]`
  return root.child('structMap', 'div').children('div').map(shown).join(' ')
}
const subjects = async (source) =>
  Object.fromEntries(
    (await list(source)).metadata.map(({ name, about: [it] }) => [
      name.slice(0, -4),
      `${it.level} ${it.labels ?? it.path}`,
    ]),
  )

t.test('neighbours of one label stay two, and each record stays with its part', async (t) => {
  for (const [label, name] of [
    ['LABEL="Letter"', 'Letter'],
    ['TYPE="chapter"', 'chapter'],
    ['', 'Division'],
  ]) {
    const at = scratch(t)
    await must(convert(book(at('in'), label), at('hop.xfdu')))
    await must(convert(at('hop.xfdu'), at('o.mets'), { freshManifest: true }))
    t.equal(outline(at('o.mets')), `Representation[${name}[c.tif] ${name} (2)[b.tif a.jpg]] OtherFiles[METS.xml]`)
    t.same(await subjects(at('o.mets')), {
      first: `division ${name}`,
      second: `division ${name} (2)`,
      group: 'representation c.tif',
      track: 'file c.tif',
    })
  }
})

t.test('so do content units', async (t) => {
  const unit = (name) =>
    `<contentUnit textInfo="Letter"><contentUnit><dataObjectPointer dataObjectID="${name}"/></contentUnit></contentUnit>`
  const data = (name) => `<dataObject ID="${name}"><byteStream><fileLocation href="${name}"/></byteStream></dataObject>`
  const manifest = `<XFDU xmlns="urn:ccsds:schema:xfdu:1"><informationPackageMap><contentUnit>${unit('a')}${unit('b')}</contentUnit>
    </informationPackageMap><dataObjectSection>${data('a')}${data('b')}</dataObjectSection></XFDU>`
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { a: 'a', b: 'b', 'xfdumanifest.xml': manifest }), at('o.mets')))
  t.equal(outline(at('o.mets')), 'Representation[Letter[a] Letter (2)[b]] OtherFiles[xfdumanifest.xml]')
})

t.test("a file's date and identifiers are the source's", async (t) => {
  const at = scratch(t)
  await must(convert(book(at('in')), at('hop.axf')))
  await must(convert(at('hop.axf'), at('o.mets'), { freshManifest: true }))
  const [c, b] = metsIn(at('o.mets')).descendants('file')
  t.has(c.attributes, { CREATED: '1987-06-05T04:03:02Z', OWNERID: 'neg-7' })
  t.has(b.attributes, { CREATED: '1999-01-02T02:04:05Z', OWNERID: 'u-1' })
})

t.test('a file that is set apart keeps its title and division, and is set apart once', async (t) => {
  const at = scratch(t)
  await must(convert(book(at('in')), at('hop.axf'), { access: ['a.jpg', 'c.tif'] }))
  await must(convert(at('hop.axf'), at('o.mets'), { access: ['a.jpg'] }))
  const { structure } = await list(at('o.mets'))
  t.same(
    structure.map(({ use, objects }) => [use, ...objects.map(({ within, title }) => `${within}/${title}`)]),
    [
      ['preservation', 'Letter (2)/Page b'],
      ['access', 'Letter/Page c', 'Letter (2)/Page a'],
    ],
  )
  t.equal((await subjects(at('o.mets'))).group, 'representation b.tif')
})

t.test('the records of what is left out go with it', async (t) => {
  const at = scratch(t)
  await must(
    run({
      version: 1,
      source: book(at('in')),
      stages: [{ stage: 'exclude', globs: ['c.tif', 'METS.xml'] }],
      sinks: [at('o.bag')],
    }),
  )
  t.same(await subjects(at('o.bag')), { second: 'division Letter (2)', group: 'representation b.tif' })
  t.notMatch(fs.readFileSync(at('o.bag/arcpipe-record.json'), 'utf8'), /c\.tif|Page c/)
  await must(extract(at('in'), at('part'), { paths: ['a.jpg'], metadataTo: at('records') }))
  const written = fs.readdirSync(at('records'), { recursive: true }).filter((it) => it.endsWith('.xml'))
  t.same(written.sort(), ['parts/Letter (2)/second.xml', 'parts/a.jpg/group.xml'])
})

t.test('a copy joins its own master, and no other', async (t) => {
  const cases = {
    '1/p.tif 1/p.jpg 2/p.jpg': '1[1/p.tif+1/p.jpg] 2[2/p.jpg]',
    '1/p.jpg 2/p.tif 2/p.jpg': '1[1/p.jpg] 2[2/p.tif+2/p.jpg]',
    'side.wav side.jpg': 'side.wav side.jpg',
    'side.wav side.tif side.mp3 side.jpg': 'side.tif+side.jpg side.wav+side.mp3',
    'p.tif p.txt p.xml p.jpg': 'p.tif+p.jpg p.txt p.xml',
    'p.tif p.txt p.pdf': 'p.tif+p.pdf p.txt',
    'p1.jpg p2.tif p2.jpg p3.jpg p4.tif p4.jpg': 'p1.jpg p2.tif+p2.jpg p3.jpg p4.tif+p4.jpg',
    't/1.tif t/3.tif j/1.jpg j/2.jpg j/3.jpg': 't[t/1.tif+j/1.jpg j/2.jpg t/3.tif+j/3.jpg]',
  }
  for (const [names, expected] of Object.entries(cases)) {
    const at = scratch(t)
    const source = makeTree(at('in'), Object.fromEntries(names.split(' ').map((name) => [name, name])))
    await must(convert(source, at('o.mets'), { access: ['*.{jpg,mp3,pdf}'] }))
    t.equal(outline(at('o.mets')), expected, names)
  }
})

t.test('an update places new files, and forgets those that it deletes', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { 'p1.tif': '1', 'p1.jpg': '1', 'p3.tif': '3', 'p3.jpg': '3' })
  await must(convert(at('in'), at('v1.axf'), { access: ['*.jpg'] }))
  makeTree(at('in'), { 'p2.tif': '2', 'p2.jpg': '2' })
  fs.rmSync(at('in/p3.jpg'))
  await must(update(at('v1.axf'), { from: at('in'), out: at('v2.axf') }))
  await must(convert(at('v2.axf'), at('o.mets'), { next: [at('v1.axf')] }))
  t.equal(outline(at('o.mets')), 'p1.tif+p1.jpg p2.tif+p2.jpg p3.tif')
  t.notMatch(JSON.stringify(await list(at('o.mets'))), 'p3.jpg')
})

t.test('a lone generation keeps its label and date where the order is that of the paths', async (t) => {
  const objects = ['a.jpg', 'c.tif'].map((path) => ({
    title: path,
    generations: [{ files: [path], label: `Scan of ${path}`, date: '1999-01-02T03:04:05Z' }],
  }))
  const structure = [{ use: 'preservation', objects }]
  const generationsIn = (structure) => structure.map((it) => it.objects.flatMap(({ generations }) => generations))
  const [[a, c]] = generationsIn(structure)
  const apart = setApart({ files: [], metadata: [], structure }, 'access', ['a.jpg'])
  t.strictSame(generationsIn(apart.structure), [[c], [a]])
  t.strictSame(generationsIn(withAdded(structure, ['b.tif'])), [[a, { files: ['b.tif'] }, c]])
})

t.test('a METS of ours from which the record has been taken keeps what its PREMIS says', async (t) => {
  const at = scratch(t)
  const mets = `${book(at('in'))}/METS.xml`
  const header = '<metsHdr><agent ROLE="CREATOR"><name>arcpipe 0.1.0</name></agent></metsHdr>'
  fs.writeFileSync(mets, fs.readFileSync(mets, 'utf8').replace('<amdSec>', `${header}$&`))
  await must(convert(at('in'), at('o.axf')))
  t.match(fs.readFileSync(at('o.axf'), 'latin1'), /<Identifier [^>]*>u-1</)
})

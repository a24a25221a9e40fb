import * as fs from 'node:fs'
import t from 'tap'
import {
  arcpipe,
  codes,
  convert,
  digest,
  edit,
  list,
  makeTree,
  must,
  needs,
  pathsWith,
  scratch,
  verify,
  xmllint,
} from '../../fixtures/helpers.js'

const mets = (body, namespace = 'http://www.loc.gov/METS/') =>
  `<mets xmlns="${namespace}" xmlns:l="http://www.w3.org/1999/xlink">${body}</mets>`
const premis = (body) =>
  `<mdWrap><xmlData><object><objectCharacteristics><fixity><messageDigestAlgorithm>sha256</messageDigestAlgorithm><messageDigest>${digest('sha256', body)}</messageDigest></fixity></objectCharacteristics></object></xmlData></mdWrap>`

t.test('fixity in attributes or in PREMIS, in METS 1 and 2, and in a nested METS', async (t) => {
  const files = {
    'mets.xml': mets(`<amdSec ID="a"><techMD ID="t">${premis('one')}</techMD></amdSec>
      <fileSec><fileGrp USE="ORIGINAL"><file ID="f" ADMID="a"><FLocat l:href="one"/></file></fileGrp></fileSec>
      <structMap><div><div><mptr l:href="rep/METS.xml"/></div><div><mptr l:href="123456789/4"/></div></div></structMap>`),
    'rep/METS.xml': mets(
      `<mdSec><md ID="m">${premis('two')}</md></mdSec><fileSec><fileGrp USE="access">
      <file ID="f" MDID="m"><FLocat LOCREF="two"/></file><file ID="g" CHECKSUMTYPE="Adler-32" CHECKSUM="11E60398"><FLocat LOCREF="../three"/></file>
      <file ID="h" CHECKSUMTYPE="TIGER" CHECKSUM="00ff"><FLocat LOCREF="four"/></file></fileGrp></fileSec>
      <structSec><structMap><div><mptr LOCREF="../mets.xml"/></div></structMap></structSec>`,
      'http://www.loc.gov/METS/v2',
    ),
    one: 'one',
    'rep/two': 'two',
    three: 'Wikipedia',
    'rep/four': '4',
  }
  const folder = makeTree(scratch(t)('p'), files)
  t.has(await verify(folder), {
    ok: false,
    files: { verified: 3, unlisted: 0 },
    findings: [{ code: 'CHECKSUM_UNKNOWN', path: 'rep/four' }],
  })
  t.has(await list(folder), {
    structure: [{ use: 'preservation' }, { use: 'access' }],
    relations: [{ target: '123456789/4' }],
  })
  await convert(folder, `${folder}.axf`, { keepGoing: true })
  t.has(
    (await list(`${folder}.axf`)).entries.find(({ path }) => path === 'rep/four').checksums,
    { TIGER: '00ff' },
    'an unknown digest is kept',
  )
  makeTree(folder, { one: '1', 'rep/two': '2', three: '3' })
  t.same(pathsWith(await verify(folder), 'CHECKSUM_MISMATCH'), ['one', 'rep/two', 'three'])
})

t.test('identifiers, classes and metadata records reach every format', async (t) => {
  const at = scratch(t)
  makeTree(at(), {
    'in/a.tif': 'a',
    'in/a.jpg': 'b',
    'in/a.gif': 'c',
    'mods.xml': '<mods xmlns="http://www.loc.gov/mods/v3"/>',
    'terms.txt': '<&\0>',
  })
  const kinds = ['technical', 'rights', 'source', 'process']
  const flags = [
    '--title',
    '<Harbour>\nPayload-Oxum: 1.1',
    '--id',
    'handle=hdl:1/2',
    '--class',
    'hdl:1/100%',
    '--as-class',
    '--access',
    '*.jpg',
    '--preview',
    '*.gif',
    '--metadata',
    'descriptive=mods.xml',
    ...kinds.flatMap((kind) => ['--metadata', `${kind}=terms.txt`]),
  ]
  const outputs = ['o.mets', 'o.axf', 'o.xfdu', 'o.xfdu.xml', 'o.pax.zip', 'o.bag']
  t.equal(arcpipe(['convert', 'in', ...outputs, ...flags], { cwd: at() }).status, 0)
  for (const output of outputs) {
    await must(convert(at(output), at(`${output}.bag`)))
    t.has(
      await list(at(`${output}.bag`)),
      {
        title: '<Harbour>\nPayload-Oxum: 1.1',
        isClass: true,
        identifiers: [{ type: 'handle', value: 'hdl:1/2' }],
        relations: [{ role: 'class', target: 'hdl:1/100%' }],
        metadata: ['descriptive', ...kinds].map((kind) => ({ kind })),
      },
      output,
    )
    t.equal(fs.readFileSync(at(`${output}.bag/metadata/terms-4.txt`), 'utf8'), '<&\0>')
  }
  const xml = fs.readFileSync(at('o.mets/METS.xml'), 'utf8')
  t.same(xml.match(/(?<=<fileGrp USE=")\w+/g), ['master', 'service', 'preview'])
  for (const part of [
    'OBJID="hdl:1/2"',
    'TYPE="AIC"',
    'MDTYPE="MODS"',
    '<rightsMD',
    '<sourceMD',
    '<premis:event',
    'LOCTYPE="HANDLE"',
  ])
    t.match(xml, part)
  t.test('and are valid', needs('fixtures', 'xmllint'), async (t) => {
    t.equal(xmllint('mets-with-extensions.xsd', at('o.mets/METS.xml')), 'valid')
    for (const file of ['o.xfdu/xfdumanifest.xml', 'o.xfdu.xml']) t.equal(xmllint('xfdu.xsd', at(file)), 'valid')
  })
  t.same(codes(await convert(at('o.axf'), at('o.zip')), 'warning'), ['METADATA_DROPPED'])
  edit(at('o.xfdu/metadata/terms.txt'), () => 'other terms')
  t.same(pathsWith(await verify(at('o.xfdu')), 'CHECKSUM_MISMATCH'), ['metadata/terms.txt'])
})

t.test("other systems' METS", async (t) => {
  const at = scratch(t)
  const file = (href, text, more = `CHECKSUMTYPE="MD5" CHECKSUM="${digest('md5', text)}"`) =>
    `<file ID="${href}" ${more}><FLocat href="${href}"/></file>`
  const of = (files, use = 'a', before = '') =>
    mets(`${before}<fileSec><fileGrp USE="${use}">${files}</fileGrp></fileSec>`)
  const dnx = `<amdSec ID="m"><techMD ID="t"><mdWrap><xmlData><dnx><section id="fileFixity"><record><key id="fixityType">SHA1</key><key id="fixityValue">${digest('sha1', 'alpha')}</key></record></section></dnx></xmlData></mdWrap></techMD></amdSec>`
  const rep = of(file('representations/r/data/a', 'alpha'))
  const cases = {
    'a checksum with no type': ['a', { 'METS.xml': of(file('a', '', `CHECKSUM="${digest('sha256', 'alpha')}"`)) }],
    'E-ARK, with no mptr': [
      'representations/r/data/a',
      { 'METS.xml': of(file('representations/r/METS.xml', rep)), 'representations/r/METS.xml': rep },
    ],
    Rosetta: ['x/y/content/streams/a', { 'x/y/content/ie.xml': of(file('file://a', '', 'ADMID="m"'), 'a', dnx) }],
    Goobi: [
      'images/master/1.tif',
      {
        'meta.xml': of(
          file('file:///opt/7/images/master/1.tif', 'alpha') + file('C:\\7\\images\\media\\1.tif', 'beta'),
        ),
        'images/media/1.tif': 'beta',
      },
    ],
    HathiTrust: [
      'v.zip',
      {
        'v.mets.xml': mets(
          `<fileSec><fileGrp USE="zip archive">${file('v.zip', 'alpha')}</fileGrp><fileGrp USE="image">${file('1.jp2', 'x')}</fileGrp></fileSec>`,
        ),
      },
    ],
  }
  for (const [what, [path, files]] of Object.entries(cases)) {
    t.same(codes(await verify(makeTree(at(what), { ...files, [path]: 'alpha' }))), [], what)
    t.same(pathsWith(await verify(makeTree(at(what), { [path]: 'alphA' })), 'CHECKSUM_MISMATCH'), [path])
    fs.rmSync(at(what, path))
    t.ok(codes(await verify(at(what))).some((code) => /FILE_MISSING|UNSAFE_PATH/.test(code)))
  }
})

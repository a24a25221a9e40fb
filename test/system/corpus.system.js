import * as fs from 'node:fs'
import { basename } from 'node:path'
import t from 'tap'
import {
  arcpipe,
  axfCheck,
  codes,
  contents,
  convert,
  extract,
  fixture,
  list,
  must,
  needs,
} from '../fixtures/helpers.js'
import { pathsWith, prepare, scratch, snapshot, tool, verify, xmllint, digest } from '../fixtures/helpers.js'

const corpus = (path) => fixture('corpus', path)
const cases = () => JSON.parse(fs.readFileSync(corpus('cases.json')))
const caseIn = (folder) => corpus(cases().find(({ path }) => path.includes(folder)).path)
const SUFFIXES = { axf: 'axf', xfdu: 'xfdu.zip', pax: 'pax.tar', mets: 'mets.zip', bagit: 'bag.tar' }

/** The package's own tree, as outside tools unpack it. */
function originalTree(path, folder) {
  if (fs.statSync(path).isDirectory()) return path
  fs.mkdirSync(folder)
  prepare(path.endsWith('.zip') ? `unzip -q "${path}"` : `tar xf "${path}"`, folder)
  const [first, ...others] = fs.readdirSync(folder)
  return others.length === 0 ? `${folder}/${first}` : folder
}

t.test('verify gives the verdict and counts of every case', needs('fixtures'), async (t) => {
  for (const { path, format, sound, mismatched, missing } of cases()) {
    const report = await verify(corpus(path))
    t.has(report, { ok: sound, format, files: mismatched === undefined ? {} : { mismatched, missing } }, path)
  }
})

t.test(
  'what we make of real packages satisfies outside tools',
  needs('fixtures', 'xmllint', 'unzip', 'python3'),
  async (t) => {
    for (const { path } of cases().filter(({ sound, path }) => sound && !path.startsWith('bagit/v0.9'))) {
      const at = scratch(t)
      const outputs = ['o.axf', 'o.xfdu.zip', 'o.pax.zip', 'o.mets.tar', 'o.bag.tar.gz', 'o.xfdu.xml', 'o.pax']
      await must(
        convert(
          corpus(path),
          outputs.map((name) => at(name)),
          { freshManifest: true },
        ),
      )
      prepare(
        'unzip -tq o.xfdu.zip; unzip -tq o.pax.zip; unzip -qo o.xfdu.zip; unzip -qo o.pax.zip; tar xf o.mets.tar; tar xzf o.bag.tar.gz',
        at(),
      )
      t.equal(axfCheck(at('o.axf')).stderr, '', path)
      const schemas = {
        'xfdumanifest.xml': 'xfdu',
        'o.xfdu.xml': 'xfdu',
        'o.xip': 'XIP-v7.0',
        'o.pax.zip.opex': 'OPEX-v1.2',
        'o.pax.opex': 'OPEX-v1.2',
        'METS.xml': 'mets-with-extensions',
      }
      for (const [file, schema] of Object.entries(schemas)) t.equal(xmllint(`${schema}.xsd`, at(file)), 'valid', file)
      t.equal(tool('sha256sum', ['-c', 'manifest-sha256.txt', 'tagmanifest-sha256.txt'], { cwd: at('o') }).status, 0)
      t.match(fs.readFileSync(at('o.pax.zip.opex'), 'utf8'), digest('sha256', fs.readFileSync(at('o.pax.zip'))))
    }
  },
)

t.test('every sound package survives every ordered pair of formats', needs('fixtures', 'unzip'), async (t) => {
  const pairs = Object.values(SUFFIXES).flatMap((first) => Object.values(SUFFIXES).map((second) => [first, second]))
  for (const [number, { path, format }] of cases()
    .filter(({ sound }) => sound)
    .entries()) {
    const at = scratch(t)
    const original = contents(originalTree(corpus(path), at('original')))
    // The conformance bags are much alike, so they share the pairs out, unless the slow suite asks for all.
    const own =
      path.startsWith('bagit') && !process.env.ARCPIPE_EVERY_PAIR
        ? pairs.filter((_, index) => (index + number) % 8 === 0)
        : pairs
    const failed = []
    for (const [first, second] of own) {
      fs.mkdirSync(at('hop'))
      await must(convert(corpus(path), at(`hop/a.${first}`)))
      await must(convert(at(`hop/a.${first}`), at(`hop/b.${second}`)))
      await must(extract(at(`hop/b.${second}`), at('hop/content')))
      await must(convert(at(`hop/b.${second}`), at('hop/back'), { to: format }))
      for (const folder of ['content', 'back']) {
        if (JSON.stringify(contents(at('hop', folder))) !== JSON.stringify(original))
          failed.push([first, second, folder])
      }
      fs.rmSync(at('hop'), { recursive: true })
    }
    t.same(failed, [], path)
  }
})

t.test('a Sentinel zip comes back from AXF and PAX with the same members', needs('fixtures', 'unzip'), async (t) => {
  for (const source of [caseIn('s1-ocn-stored'), caseIn('s1-aux-cal')]) {
    const at = scratch(t)
    await must(convert(source, at('a.axf')))
    await must(convert(at('a.axf'), at('b.pax.zip')))
    await must(convert(at('b.pax.zip'), at('c.xfdu.zip')))
    const members = (zip) => tool('unzip', ['-Z1', zip]).stdout.split('\n').sort()
    t.same(members(at('c.xfdu.zip')), members(source))
    prepare(`unzip -q "${source}" -d before; unzip -q c.xfdu.zip -d after`, at())
    t.same(contents(at('after')), contents(at('before')))
    if (source.includes('ocn')) t.same(snapshot(at('after')), snapshot(at('before')), 'with their modes and times')
  }
})

t.test("another implementation's AXF extracts, from a file and from a pipe", needs('fixtures'), async (t) => {
  const expected = Object.entries(JSON.parse(fs.readFileSync(corpus('axf/expected.json'))))
  for (const [name, { files, emptyFolders }] of expected.filter(([, { parts }]) => parts.length === 1)) {
    const at = scratch(t)
    await must(extract(corpus(`axf/${name}`), at('file')))
    t.has(
      arcpipe(['extract', '-', at('pipe'), '--json'], { input: fs.readFileSync(corpus(`axf/${name}`)) }).json.files,
      { verified: Object.keys(files).length },
    )
    const wanted = Object.entries(files).map(([path, { sha256 }]) => [Buffer.from(path).toString('latin1'), sha256])
    t.same(
      Object.entries(contents(at('file')))
        .filter(([, what]) => what !== 'folder')
        .sort(),
      wanted.sort(),
      name,
    )
    t.same(contents(at('pipe')), contents(at('file')))
    for (const folder of emptyFolders) t.same(fs.readdirSync(at('file', folder)), [])
    const listed = (await list(corpus(`axf/${name}`))).entries.filter(({ kind }) => kind === 'file')
    t.same(
      Object.fromEntries(
        listed.map(({ path, size, checksums }) => [path, name.includes('md5') ? size : [size, checksums['SHA-256']]]),
      ),
      Object.fromEntries(
        Object.entries(files).map(([path, { size, sha256 }]) => [path, name.includes('md5') ? size : [size, sha256]]),
      ),
    )
  }
})

t.test('the 15 damaged images of a Sentinel-2 product are never laundered', needs('fixtures'), async (t) => {
  const [at, source] = [scratch(t), caseIn('s2-l1c-sha3')]
  const report = await verify(source)
  const damaged = pathsWith(report, 'CHECKSUM_MISMATCH')
  t.same(report.files, { total: 103, verified: 82, mismatched: 15, missing: 0, unlisted: 5, unchecked: 1 })
  t.equal(arcpipe(['convert', source, at('o.axf'), at('o.pax')]).status, 1)
  t.same(fs.readdirSync(at()), [])
  const outputs = Object.values(SUFFIXES).map((suffix) => at(`o.${suffix}`))
  t.equal(arcpipe(['convert', source, ...outputs, '--keep-going']).status, 1)
  for (const output of outputs) t.same(pathsWith(await verify(output), 'CHECKSUM_MISMATCH'), damaged, basename(output))
  await convert(at('o.pax.tar'), at('back.xfdu'), { keepGoing: true })
  t.same(
    contents(at('back.xfdu')),
    contents(originalTree(source, at('original'))),
    'its own manifest shows the damage, so nothing is added',
  )
})

t.test("real exports' XIP and OPEX give their structure", needs('fixtures'), async (t) => {
  const at = scratch(t)
  const name = 'Aerial_view_of_the_University_of_Rochester_Medical_Center_1961'
  prepare(
    `zip -qj a.pax.zip "${corpus(`pax/preservica-exports/${name}.xip`)}"; cp "${corpus(`pax/preservica-exports/${name}.pax.zip.opex`)}" a.pax.zip.opex`,
    at(),
  )
  const { structure, identifiers, files } = await list(at('a.pax.zip'))
  t.equal(structure[0].use, 'preservation')
  t.ok(structure.some(({ use }) => use === 'access'))
  t.ok(identifiers.length > 1)
  t.equal(files.missing, structure.flatMap(({ objects }) => objects.flatMap(({ generations }) => generations)).length)
})

t.test("the standard's own XFDU and METS examples are read", needs('fixtures'), async (t) => {
  const annex = await list(corpus('xfdu/annex-a.xml'))
  t.has(annex.properties.xfdu, { sequencePosition: '1', sequenceSize: '10', sequenceName: 'producer1.seq10' })
  t.same(
    annex.metadata.map(({ category }) => category),
    ['REP/OTHER', 'environment', 'behaviour'],
  )
  t.equal(annex.files.missing, 5)
  for (const kind of ['simple', 'complex']) {
    const [one, two] = await Promise.all(
      [1, 2].map((version) => verify(corpus(`mets/documents/${kind}-mets${version}.xml`))),
    )
    t.ok(pathsWith(one, 'REMOTE_REFERENCE').length > 2)
    t.same(pathsWith(two, 'REMOTE_REFERENCE'), pathsWith(one, 'REMOTE_REFERENCE'), 'METS 2 says what METS 1 does')
    t.same(codes(two), [])
  }
})

import * as fs from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import {
  axfCheck,
  codes,
  contents,
  convert,
  edit,
  extract,
  flip,
  list,
  makeTree,
  must,
  needs,
} from '../fixtures/helpers.js'
import { noise, pathsWith, prepare, SAMPLE, scratch, snapshot, verify, xmllint } from '../fixtures/helpers.js'

const PACKAGES = [
  'axf',
  'xfdu',
  'xfdu.zip',
  'xfdu.xml',
  'pax',
  'pax.zip',
  'pax.tar',
  'mets',
  'mets.tar.gz',
  'bag',
  'bag.zip',
  'bag.tar',
]

const AWKWARD = [
  ...[
    'a b',
    ' lead',
    'trail ',
    '100%',
    '%41',
    'a%20b',
    '#?&<>"\'',
    'line\nbreak',
    'cr\rlf',
    'tab\t',
    '\x01\x1b[31m\x7f',
    'c:x',
    'a\\b',
    '+plus',
  ],
  ...[
    'caf\u00e9',
    'cafe\u0301',
    '\u{1f4fc}',
    '\uffff',
    '\u2028',
    '...',
    '-rf',
    '*',
    'data',
    'CON',
    'x'.repeat(255),
    '\n'.repeat(255),
    'a.opex',
    'README',
    'readme',
  ],
]
  .map((name) => Buffer.from(name))
  .concat([Buffer.from('caf\xe9', 'latin1'), Buffer.from([0xff, 0xfe]), Buffer.from([0xed, 0xb3, 0xa9])])

const attributes = {
  mode: fc.constantFrom(0o700, 0o755, 0o550, 0o1777),
  time: fc.integer({ min: -1e9, max: 2 ** 32 }),
  fraction: fc.constantFrom(0, 0.25, 0.123),
}
const { folder: trees } = fc.letrec((tie) => ({
  folder: fc.uniqueArray(fc.tuple(fc.nat(AWKWARD.length - 1), tie('node')), {
    maxLength: 5,
    selector: ([name]) => name,
  }),
  node: fc.oneof(
    { maxDepth: 3 },
    fc.record({
      ...attributes,
      size: fc.constantFrom(0, 1, 511, 512, 4097),
      mode: fc.constantFrom(0o600, 0o644, 0o444, 0o755),
    }),
    fc.record({
      ...attributes,
      target: fc.constantFrom('../outside', '/etc/passwd', 'x'.repeat(300), ...AWKWARD.slice(-4)),
    }),
    fc.record({ ...attributes, children: tie('folder') }),
  ),
}))

function plant(folder, nodes) {
  fs.mkdirSync(folder)
  for (const [name, { size, target, children, mode, time, fraction }] of nodes) {
    const path = Buffer.concat([Buffer.from(folder), Buffer.from('/'), AWKWARD[name]])
    if (children) plant(path, children)
    else if (target) fs.symlinkSync(target, path)
    else fs.writeFileSync(path, noise(size, time))
    if (!target) fs.chmodSync(path, mode)
    fs.lutimesSync(path, 0, String(time + fraction + 1e-4))
  }
}

t.test('random trees survive any two formats and containers', async (t) => {
  const at = scratch(t)
  const suffix = fc.constantFrom(...PACKAGES, 'zip', 'tar')
  let runs = 0
  const property = fc.asyncProperty(trees, suffix, suffix, fc.boolean(), async (tree, first, second, noXip) => {
    const own = (name) => at(`${runs}-${name}`)
    runs++
    plant(own('in'), tree)
    await must(convert(own('in'), own(`a.${first}`), noXip && first.startsWith('pax') ? { xip: 'none' } : {}))
    await must(convert(own(`a.${first}`), own(`b.${second}`)))
    await must(extract(own(`b.${second}`), own('out')))
    return JSON.stringify(snapshot(own('out'))) === JSON.stringify(snapshot(own('in')))
  })
  await t.resolves(fc.assert(property, { seed: 2034, numRuns: 100, endOnFailure: true }))
})

t.test('every awkward name at once', async (t) => {
  const at = scratch(t)
  const files = AWKWARD.map((_, name) => [name, { size: name, mode: 0o640, time: 1e9, fraction: 0.5 }])
  plant(
    at('in'),
    AWKWARD.map((_, name) => [
      name,
      { children: name % 6 ? [files[name]] : files, mode: 0o750, time: 1e9, fraction: 0 },
    ]),
  )
  await must(
    convert(
      at('in'),
      [...PACKAGES, 'zip', 'tar'].map((suffix) => at(`o.${suffix}`)),
    ),
  )
  for (const suffix of [...PACKAGES, 'zip', 'tar']) {
    await must(extract(at(`o.${suffix}`), at(`out-${suffix}`)))
    t.same(snapshot(at(`out-${suffix}`)), snapshot(at('in')), suffix)
  }
  t.test('GNU tar agrees', needs('tar'), async (t) => {
    prepare('mkdir gnu; tar xpf o.tar -C gnu 2>/dev/null', at())
    t.same(snapshot(at('gnu')), snapshot(at('in')))
  })
  t.test('the manifests are valid', needs('fixtures', 'xmllint', 'python3'), async (t) => {
    t.equal(axfCheck(at('o.axf')).stderr, '')
    const schemas = {
      'o.xfdu/xfdumanifest.xml': 'xfdu',
      'o.pax/o.xip': 'XIP-v7.0',
      'o.pax.opex': 'OPEX-v1.2',
      'o.mets/METS.xml': 'mets-with-extensions',
    }
    for (const [file, schema] of Object.entries(schemas)) t.equal(xmllint(`${schema}.xsd`, at(file)), 'valid', file)
  })
})

t.test('hard links, long paths and files of several blocks', async (t) => {
  const at = scratch(t)
  const deep = Array.from({ length: 14 }, (_, level) => `${level}`.padEnd(200, 'd')).join('/')
  makeTree(at('in'), { 'big.bin': noise(9 * 2 ** 20 + 5), [`${deep}/leaf`]: 'leaf', one: 'linked' })
  fs.linkSync(at('in/one'), at('in/two'))
  let source = at('in')
  for (const suffix of ['pax.zip', 'axf', 'xfdu.xml', 'bag.tar.gz', 'mets', 'tar.gz'])
    await must(convert(source, (source = at(`o.${suffix}`))))
  await must(extract(source, at('out')))
  t.same(snapshot(at('out')), snapshot(at('in')))
  t.equal(fs.statSync(at('out/one')).ino, fs.statSync(at('out/two')).ino)
})

t.test('an empty folder is a package of every format', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), {})
  for (const suffix of PACKAGES) {
    await must(convert(at('in'), at(`o.${suffix}`)))
    t.has(await verify(at(`o.${suffix}`)), { ok: true, files: { total: 0 } }, suffix)
  }
})

t.test('ten hops are no larger than two, but for their history', async (t) => {
  const at = scratch(t)
  const route = ['axf', 'mets.zip', 'pax.zip', 'bag.zip', 'axf', 'pax.tar', 'mets.tar', 'bag.tar', 'axf', 'mets.zip']
  const hops = route.map((suffix, hop) => at(`${hop}.${suffix}`))
  for (const [hop, path] of hops.entries()) await must(convert(hops[hop - 1] ?? SAMPLE, path))
  const [two, ten] = await Promise.all([hops[1], hops[9]].map((path) => list(path, { plain: true })))
  t.same(
    ten.entries.map(({ path }) => path),
    two.entries.map(({ path }) => path),
  )
  t.ok(ten.bytes - two.bytes < 8 * 1400, 'each hop adds one PREMIS event and one line of history')
  t.equal((await list(hops[9])).history.length, 10)
})

t.test('a source keeps its own checksums, through formats that cannot hold them', async (t) => {
  const at = scratch(t)
  const checksums = ['crc32', 'CRC-64', 'md4', 'sha3_256', 'SHA512/224']
  await must(convert(SAMPLE, at('0.axf'), { checksums }))
  for (const [hop, suffix] of ['pax', 'bag', 'xfdu.zip', 'mets'].entries())
    await must(
      convert(at(hop ? `${hop}.${['pax', 'bag', 'xfdu.zip'][hop - 1]}` : '0.axf'), at(`${hop + 1}.${suffix}`), {
        freshManifest: true,
      }),
    )
  const { entries } = await list(at('4.mets'))
  t.same(Object.keys(entries.find(({ path }) => path === 'data/day-1.csv').checksums).sort(), [
    'CRC32',
    'CRC64',
    'MD4',
    'MD5',
    'SHA-256',
    'SHA-512/224',
    'SHA3-256',
  ])
})

t.test('damage is recorded in every target, and on every later hop', async (t) => {
  const at = scratch(t)
  fs.cpSync(SAMPLE, at('in'), { recursive: true })
  flip(at('in/data/day-1.csv'), 20)
  fs.rmSync(at('in/data/day-2.csv'))
  t.same(codes(await convert(at('in'), at('none.axf'))), ['FILE_MISSING'])
  let source = at('in')
  for (const [hop, suffix] of [...PACKAGES, 'zip'].entries()) {
    await convert(source, (source = at(`${hop}.${suffix}`)), { keepGoing: true, freshManifest: true })
    const report = await verify(source)
    t.same(
      [pathsWith(report, 'CHECKSUM_MISMATCH'), pathsWith(report, 'FILE_MISSING')],
      [['data/day-1.csv'], ['data/day-2.csv']],
      suffix,
    )
  }
})

t.test('damage that the first manifest would not show is recorded beside it', async (t) => {
  const at = scratch(t)
  await must(convert(SAMPLE, at('a.axf')))
  flip(at('a.axf'), 'hours since midnight')
  for (const output of [at('back.xfdu'), at('back.zip')]) {
    await convert(at('a.axf'), output, { keepGoing: true })
    t.same(pathsWith(await verify(output), 'CHECKSUM_MISMATCH'), ['support/columns.txt'])
  }
  t.same(codes(await convert(at('back.xfdu'), at('again.axf'))), ['CHECKSUM_MISMATCH'])
})

t.test('what someone does to a package of ours', async (t) => {
  const at = scratch(t)
  const fresh = async (name) => (await must(convert(makeTree(at('in'), { 'a.txt': 'a' }), at(name))), at(name))

  makeTree(await fresh('added.mets'), { 'data/new.txt': 'new', 'note.txt': 'note', 'data/hollow/': '' })
  t.same(pathsWith(await extract(at('added.mets'), at('out')), 'FILE_UNLISTED'), ['data/new.txt', 'note.txt'])
  t.same(Object.keys(contents(at('out'))), ['a.txt', 'hollow', 'new.txt', 'note.txt'], 'additions are not lost')

  edit(`${await fresh('renamed.xfdu')}/xfdumanifest.xml`, (xml) => xml.replace('"path":"a.txt"', '"path":"b.txt"'))
  t.same(codes(await verify(at('renamed.xfdu'))), ['RECORD_INVALID'])

  edit(`${await fresh('future.bag')}/arcpipe-record.json`, (json) => json.replace(/"version":\d/, '"version":99'))
  t.match((await verify(at('future.bag'))).findings, [{ code: 'UNSUPPORTED', message: /upgrade/ }])

  edit(`${await fresh('info.bag')}/bag-info.txt`, (text) => `${text}Extra: 1\n`)
  t.same(pathsWith(await verify(at('info.bag')), 'CHECKSUM_MISMATCH'), ['bag-info.txt'])

  edit(`${await fresh('edited.pax')}.opex`, (xml) => xml.replace('<Title>in', '<Title>Better'))
  await must(convert(at('edited.pax'), at('edited.axf')))
  t.same(
    (await list(at('edited.axf'))).metadata.map(({ name }) => name),
    ['sidecar.opex'],
    'an edited sidecar is carried',
  )
})

t.test('nothing that a job drops or changes goes unsaid', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { 'a.txt': 'alpha', 'b.txt': 'beta' })
  fs.chmodSync(at('in/a.txt'), 0o4755)
  await must(convert(source, [at('p.axf'), at('p.mets')]))
  t.same(codes(await extract(at('p.axf'), at('out')), 'warning'), ['MODE_REDUCED'])
  t.equal(fs.statSync(at('out/a.txt')).mode & 0o7777, 0o755)

  edit(at('p.mets/METS.xml'), (xml) => xml.replace('LABEL="in"', 'LABEL="Corrected"'))
  await must(convert(at('p.mets'), at('edited.axf')))
  t.equal((await list(at('edited.axf'))).title, 'Corrected', 'an edit to our manifest wins over the carried record')

  flip(at('p.axf'), 'beta')
  await extract(at('p.axf'), at('damaged'), { keepGoing: true })
  t.same(pathsWith(await convert(at('damaged'), at('laundered.axf')), 'CHECKSUM_MISMATCH'), ['b.txt'])
})

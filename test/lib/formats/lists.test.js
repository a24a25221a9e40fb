import * as fs from 'node:fs'
import t from 'tap'
import { c4OfHex } from '#lib/checksums/c4'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, codes, convert, digest, makeTree, must, needs, prepare, scratch, verify } = h
const AWKWARD = [
  'plain.txt',
  'sub/a b',
  ' lead',
  'trail ',
  '*star',
  'back\\slash',
  'é, ü',
  '100%20',
  '(x) = y',
  '#hash',
]
const md5 = (text) => digest('md5', text)
let folders = 0

/** The files verify; with `victim` changed they do not, and no target is written. */
async function holds(t, root, verified, victim, what) {
  t.match(await verify(root), { ok: true, format: 'plain', files: { verified } }, what)
  h.flip(`${root}/${victim}`, 0)
  t.same(h.pathsWith(await verify(root), 'CHECKSUM_MISMATCH'), [victim])
  t.same((await convert(root, `${root}.axf`)).written, [])
}

t.test('lists by the real tools, over awkward names', async (t) => {
  const at = scratch(t)
  const commands = {
    md5sum: ['', '--tag', '-b', '-z'],
    sha256sum: [''],
    b2sum: ['', '--tag', '--tag -l 160'],
    b3sum: [''],
    xxhsum: ['', '-H2', '-H3', '-H0 --tag', '--tag --little-endian'],
  }
  for (const [command, variants] of Object.entries(commands)) {
    t.test(command, needs(command), async (t) => {
      // xxhsum cannot write a line end in a name.
      const names = command === 'xxhsum' ? AWKWARD : [...AWKWARD, 'new\nline']
      for (const flags of variants) {
        const root = makeTree(at(`${++folders}`), Object.fromEntries(names.map((name) => [name, `of ${name}`])))
        prepare(
          `find . -type f -printf '%P\\0' | xargs -0 ${command} ${flags} > ../list; mv ../list checksums.txt`,
          root,
        )
        await holds(t, root, names.length, 'back\\slash', `${command} ${flags}`)
      }
    })
  }
  t.test('hashdeep', needs('hashdeep'), async (t) => {
    for (const flags of ['-rl .', '-r "$PWD"', '-c md5,sha1,tiger,whirlpool -rl .']) {
      const root = makeTree(at(`${++folders}`), Object.fromEntries(AWKWARD.map((name) => [name, `of ${name}`])))
      prepare(`hashdeep ${flags} > ../list; mv ../list audit.txt`, root)
      await holds(t, root, AWKWARD.length, 'é, ü', flags)
    }
  })
})

t.test('lists as people make and keep them', async (t) => {
  const at = scratch(t)
  const line = `${md5('alpha')}  d/a`
  const cases = {
    'UTF-16, CRLF and backslashes': {
      MD5SUMS: Buffer.from(`\ufeff${md5('alpha').toUpperCase()} *d\\a\r\n`, 'utf16le'),
    },
    'tab-separated, by its content': { 'delivery.tab': `${md5('alpha')}\td/a\r\n` },
    'signed, with comments': {
      SHA256SUMS: `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n# x\n${digest('sha256', 'alpha')}  d/a\n-----BEGIN PGP SIGNATURE-----\nabc\n`,
    },
    'made from the folder above': { 'd/MD5SUMS': line },
    'made on another machine': { 'all.md5': `${md5('alpha')}  D:\\scans\\d\\a` },
    'kept in a folder of its own': { 'checksums/all.md5': line },
    'naming itself': { MD5SUMS: `${md5('')}  MD5SUMS\n${line}` },
    'a sidecar from before a renaming': { 'd/a.md5': `${md5('alpha')}  old name` },
    'a sidecar by certutil': {
      'd/a.sha1.txt': `SHA1 hash of a:\r\n${digest('sha1', 'alpha')}\r\nCertUtil: -hashfile command completed successfully.\r\n`,
    },
    'with a title': { 'list.txt': `Box 7, as sent\n${line}\n` },
    'in other case': { MD5SUMS: `${md5('alpha')}  D/A` },
    'by PowerShell': { 'checksums.csv': `"Algorithm","Hash","Path"\r\n"MD5","${md5('alpha')}","C:\\x\\d\\a"\r\n` },
    SFV: { 'd/x.sfv': '; made here\na D0E0396A\n' },
    'by openssl': { 'd/a.sha256': `SHA2-256(a)= ${digest('sha256', 'alpha')}` },
    'a packing list and its asset map': {
      'd/ASSETMAP':
        '<AssetMap><AssetList><Asset><Id>urn:uuid:1</Id><ChunkList><Chunk><Path>a</Path></Chunk></ChunkList></Asset></AssetList></AssetMap>',
      'd/7.xml': `<PackingList><AssetList><Asset><Id>urn:uuid:1</Id><Hash>${digest('sha1', 'alpha', 'base64')}</Hash><Size>5</Size></Asset></AssetList></PackingList>`,
    },
  }
  for (const [what, files] of Object.entries(cases))
    await holds(t, makeTree(at(`${++folders}`), { 'd/a': 'alpha', ...files }), 1, 'd/a', what)

  const notLists = { 'dates.txt': '20240101 rain\n20240102 sun\n', 'bin/md5sum': '\x7fELF\0\0', 'd/a': 'alpha' }
  t.same((await convert(makeTree(at('none'), notLists), at('none.axf'))).findings, [])
})

t.test('Media Hash Lists', async (t) => {
  const at = scratch(t)
  // Of "abc", from the xxHash reference.
  const [big, little] = ['44bc2cf5ad770999', '990977adf52cbc44']
  for (const hash of [
    `<xxhash64be>${big}</xxhash64be>`,
    `<xxhash64>${little}</xxhash64>`,
    `<xxhash>${0x32d153ff}</xxhash>`,
  ]) {
    const root = makeTree(at(`${++folders}`), {
      a: 'abc',
      'c.mhl': `<hashlist version="1.1"><hash><file>a</file>${hash}</hash></hashlist>`,
    })
    await holds(t, root, 1, 'a', hash)
  }

  const generation = (hashes, more = '') =>
    `<hashlist version="2.0"><processinfo><ignore><pattern>*.tmp</pattern><pattern>ascmhl</pattern></ignore></processinfo><hashes>${hashes}</hashes>${more}</hashlist>`
  const hash = (path, text, action, more = '') =>
    `<hash><path>${path}</path><md5 action="${action}">${md5(text)}</md5>${more}</hash>`
  const inner = generation(hash('clip', 'gamma', 'original'))
  const c4 = `<c4>${c4OfHex(digest('sha512', inner))}</c4>`
  const files = {
    'ascmhl/0001_x.mhl': generation(
      hash('old', 'alpha', 'original') + hash('b', 'beta', 'original') + hash('gone.tmp', 'x', 'original'),
    ),
    'ascmhl/0002_x.mhl': generation(
      hash('new', 'alpha', 'verified', '<previousPath>old</previousPath>') + hash('b', 'rot', 'failed'),
      `<references><hashlistreference><path>card/ascmhl/0001_y.mhl</path>${c4}</hashlistreference></references>`,
    ),
    'card/ascmhl/0001_y.mhl': inner,
    'card/clip': 'gamma',
    new: 'alpha',
    b: 'beta',
    'here.tmp': 'x',
  }
  t.same((await verify(makeTree(at('asc'), files))).findings, [])
  await holds(t, at('asc'), 4, 'card/clip', 'a renamed file, a nested history, and an ignored file that is gone')
  t.same(
    codes(await verify(makeTree(at('failed'), { ...files, b: 'rot' }))),
    ['CHECKSUM_MISMATCH'],
    'a failed hash vouches for nothing',
  )
  t.same(codes(await verify(makeTree(at('added'), { ...files, c: '' })), 'warning'), ['FILE_UNLISTED'])
})

t.test("a list's digests are carried into every target", needs('python3'), async (t) => {
  const at = scratch(t)
  const root = makeTree(at('in'), { a: 'abc', 'a.xxh64': '44bc2cf5ad770999' })
  const targets = ['o.axf', 'o.bag', 'o.pax.zip', 'o.mets', 'o.xfdu'].map((name) => at(name))
  await must(convert(root, targets))
  for (const target of targets) {
    t.match((await h.list(target)).entries[0].checksums, { XXH64: '44bc2cf5ad770999' }, target)
    t.match(await verify(target), { ok: true, files: { verified: 2 } })
  }
  t.equal(h.axfCheck(at('o.axf')).stderr, '')
})

t.test('--against, and list --sums', needs('sha256sum', 'md5sum'), async (t) => {
  const at = scratch(t)
  const root = makeTree(
    at('in'),
    Object.fromEntries([...AWKWARD, 'new\nline', '-'].map((name) => [name, `of ${name}`])),
  )
  fs.writeFileSync(Buffer.concat([Buffer.from(`${root}/`), Buffer.of(0xe9)]), 'not UTF-8')
  await must(convert(root, at('p.axf')))
  for (const [tool, source] of [
    ['sha256sum', 'p.axf'],
    ['md5sum', 'p.axf'],
    ['md5sum', '- < p.axf'],
  ]) {
    const { status, stdout } = h.shell(
      `arcpipe list ${source} --sums ${tool} > sums; cd in; ${tool} -c --strict ../sums`,
      at(),
    )
    t.same([status, stdout.match(/: OK$/gm).length], [0, AWKWARD.length + 3], `${tool} of ${source}`)
  }
  const against = [at('sums')]
  t.match(await verify(root, { against }), { ok: true, files: { verified: AWKWARD.length + 3 } })

  h.flip(at('in/plain.txt'), 0)
  await must(convert(root, at('later.axf')))
  t.same(codes(await verify(at('later.axf'), { against })), ['CHECKSUM_MISMATCH'], "it counts beside a package's own")
  t.match(h.shell('arcpipe convert - o.bag --against sums < later.axf', at()), {
    status: 1,
    stderr: /CHECKSUM_MISMATCH/,
  })
  fs.rmSync(at('in/plain.txt'))
  t.same(codes(await convert(root, at('o.axf'), { against })), ['FILE_MISSING'])
  t.same(codes(await verify(root, { against: [at('in/#hash')] })), ['MANIFEST_INVALID'])

  makeTree(at('rot'), { a: 'rotten', 'a.md5': md5('alpha') })
  t.match(
    arcpipe(['list', at('rot'), '--sums', 'sha1']),
    { status: 1, stdout: /^0{40} {2}a$/m },
    'damage gets no fresh digest',
  )
})

t.test("a source's own sidecar, and the lists among the sources of a batch", needs('zip'), async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: 'alpha' })
  prepare(
    'mkdir store; zip -qrj store/p.zip in; cp store/p.zip store/q.zip; cd store; md5sum p.zip > p.zip.md5; sha1sum q.zip > SHA1SUMS',
    at(),
  )
  const batch = () =>
    arcpipe(['batch', '--verify', '--find', at('store'), '--journal', at('j'), '--json']).json.results.map((it) =>
      codes(it),
    )
  t.match(await verify(at('store/p.zip')), { ok: true, files: { verified: 1 } })
  t.same(batch(), [[], []])
  prepare('echo omega > in/a; for z in p q; do zip -qrj store/$z.zip in; done', at())
  t.same(codes(await convert(at('store/p.zip'), at('o.axf'))), ['CHECKSUM_MISMATCH'])
  t.same(batch(), [['CHECKSUM_MISMATCH'], ['CHECKSUM_MISMATCH']])
})

t.test('many lists of one name are all read', async (t) => {
  const at = scratch(t)
  const boxes = Array.from({ length: 60 }, (_, box) => [
    [`${box}/a`, 'alpha'],
    [`${box}/sent.txt`, `${md5('alpha')}  a\n`],
  ])
  await holds(t, makeTree(at('in'), Object.fromEntries(boxes.flat())), 60, '9/a')
})

import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { codes, contents, convert, extract, makeTree, must, needs, noise, prepare, scratch, verify } = h
const at = scratch(t)
// Matches that lie over 32 KiB back are what only Deflate64 can use.
const FILES = {
  'é a': 'alpha'.repeat(999),
  'd/big': Buffer.concat(Array(4).fill(noise(50_000))),
  'd/none': '',
  'e/': '',
}
await must(convert(makeTree(at('in'), FILES), at('p.bag')))
const python = (method) =>
  `python3 -c "import zipfile, glob; z = zipfile.ZipFile('{}', 'w', zipfile.${method}); [z.write(p) for p in glob.glob('p.bag/**', recursive=True)]"`

const CASES = {
  'p.7z': ['7z a {} p.bag', '7z', 'bsdtar'],
  'p.tar.bz2': ['tar caf {} p.bag', 'bzip2'],
  'p.tar.xz': ['tar c p.bag | xz --check=sha256 > {}', 'xz'],
  'p.tar.zst': ['tar c p.bag | split -b 100k --filter="zstd -c" > {}', 'zstd'],
  'deflate64.zip': ['7z a -tzip -mm=Deflate64 {} p.bag', '7z'],
  'bzip2.zip': [python('ZIP_BZIP2'), 'python3', 'bzip2'],
  'lzma.zip': [python('ZIP_LZMA'), 'python3', 'xz'],
  'lzma-7z.zip': ['7z a -tzip -mm=LZMA -meos=off {} p.bag', '7z', 'xz'],
  'xz.zip': ['7z a -tzip -mm=XZ {} p.bag', '7z', 'xz'],
  'sfx.exe': ['zip -r z.zip p.bag; (printf MZ; head -c 5000 /dev/zero; cat z.zip) > {}', 'zip'],
  'adjusted.exe': [
    'zip -r -fz y.zip p.bag; (printf MZ; head -c 5000 /dev/zero; cat y.zip) > {}; zip -A {} || true',
    'zip',
  ],
}

for (const [name, [script, ...tools]] of Object.entries(CASES)) {
  t.test(name, needs(...tools), async (t) => {
    prepare(`export LC_ALL=C.UTF-8; ${script.replaceAll('{}', name)}`, at())
    await must(extract(at(name), at(`${name}.out`)))
    t.same(contents(at(`${name}.out`)), contents(at('in')))
    const bytes = fs.readFileSync(at(name))
    const isOfData = ({ findings }) => findings.some(({ code }) => /TRUNCATED|DAMAGED|MISMATCH|UNRECOGNISED/.test(code))
    for (const length of [bytes.length - 1, bytes.length >> 1]) {
      fs.writeFileSync(at('cut'), bytes.subarray(0, length))
      t.ok(isOfData(await verify(at('cut'))), `cut to ${length}`)
    }
    fs.writeFileSync(at('rot'), Buffer.from(bytes).fill(0x55, 20_000, 20_100))
    t.ok(isOfData(await convert(at('rot'), at('rot.axf'), { plain: name.endsWith('.zip') })), 'damaged')
  })
}

t.test('a 7z on a pipe, taken whole, encrypted, and with no tool', needs('7z', 'bsdtar'), async (t) => {
  t.match(h.shell('cat p.7z | arcpipe verify -', at()), { status: 0 })
  t.match(await convert(at('p.7z'), at('whole.axf'), { plain: true }), { ok: true, files: { total: 1 } })
  prepare('7z a -pmade-up locked.7z p.bag', at())
  t.same(codes(await verify(at('locked.7z'))), ['UNSUPPORTED'])
  const bare = h.tool('env', ['PATH=/none', process.execPath, h.COMMAND, 'verify', at('p.7z')])
  t.match(bare, { status: 3, stderr: /DEPENDENCY_MISSING.*libarchive-tools/ })
})

t.test("a 7z's own CRC counts, with no manifest to help", needs('7z', 'bsdtar'), async (t) => {
  prepare('7z a -m0=copy stored.7z in', at())
  h.flip(at('stored.7z'), 30_000)
  t.same(codes(await convert(at('stored.7z'), at('o.axf'))), ['CONTAINER_DAMAGED'])
})

t.test('the limit on expansion holds for each', needs('7z', 'bsdtar', 'xz', 'python3'), async (t) => {
  for (const name of ['p.7z', 'p.tar.xz', 'lzma.zip'])
    t.match(h.arcpipe(['verify', at(name), '--limit', 'expansion=100KB']), { status: 1, stderr: /LIMIT_EXCEEDED/ })
})

t.test('a split zip', needs('zip'), async (t) => {
  prepare('zip -r -0 -s 64k split.zip p.bag', at())
  t.match(await verify(at('split.zip')), { ok: true, format: 'bagit' })
  t.same(codes(await verify(at('split.z01'))), ['TRUNCATED'])
  fs.rmSync(at('split.z02'))
  t.match((await verify(at('split.zip'))).findings, [{ code: 'TRUNCATED', message: /split\.z02/ }])
})

t.test('a zip that is cut behind a zip within it is not taken for that one', needs('zip'), async (t) => {
  prepare('zip -r inner.zip in; zip -0 outer.zip inner.zip in/d/big', at())
  fs.truncateSync(at('outer.zip'), fs.statSync(at('inner.zip')).size + 500)
  t.same(codes(await convert(at('outer.zip'), at('o.axf'))), ['TRUNCATED'])
})

t.test('what cannot be read is named', async (t) => {
  fs.writeFileSync(at('p.rar'), 'Rar!\x1a\x07\x01\0')
  t.match((await verify(at('p.rar'))).findings, [{ code: 'SOURCE_UNRECOGNISED', message: /RAR/ }])
})

import * as fs from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { deflateRawSync } from 'node:zlib'
import t from 'tap'
import yazl from 'yazl'
import {
  arcpipe,
  codes,
  contents,
  convert,
  extract,
  list,
  makeTree,
  must,
  needs,
  noise,
  pathsWith,
  prepare,
  SAMPLE,
  scratch,
  tool,
  verify,
} from '../../fixtures/helpers.js'
import { rawZip, unpack } from '../../fixtures/unpack.js'

t.test('zip names', async (t) => {
  const utf8 = Buffer.from('caf\u00e9').toString('latin1')
  t.same(await unpack(t, rawZip([{ name: utf8, host: 0 }])), [utf8], 'unflagged UTF-8')
  t.same(await unpack(t, rawZip([{ name: 'caf\x82', host: 0 }])), [utf8], 'CP437 from DOS')
  t.same(await unpack(t, rawZip([{ name: 'caf\xe9' }])), ['caf\xe9'], 'raw bytes from Unix')
  t.same(await unpack(t, rawZip([{ name: 'a\\b', host: 0 }])), ['a', 'a/b'])
  t.same(await unpack(t, rawZip([{ name: 'a\\b' }])), ['a\\b'])
})

t.test('zips that are refused', async (t) => {
  t.same(await unpack(t, rawZip([{ name: 'a' }, { name: './a' }])), ['NAME_COLLISION'])
  t.same(await unpack(t, rawZip([{ name: 'a' }, { name: 'a/b' }])), ['NAME_COLLISION'])
  for (const name of ['../a', '/a', 'a/../../b', '..\\a'])
    t.same(await unpack(t, rawZip([{ name, host: 0 }])), ['UNSAFE_PATH'], name)
  t.same(
    await unpack(t, Buffer.concat([rawZip([{ name: 'a' }]), rawZip([{ name: 'b' }])])),
    ['CONTAINER_DAMAGED'],
    'two joined',
  )
  t.same(await unpack(t, rawZip([{ name: 'a', method: 98 }])), ['UNSUPPORTED'], 'PPMd')
  t.same(await unpack(t, rawZip([{ name: 'a', method: 8, flags: 1 }])), ['UNSUPPORTED'], 'encryption')
  t.same(await unpack(t, rawZip([{ name: 'a' }, { name: 'b', offset: 0 }])), ['CONTAINER_DAMAGED'], 'shared bytes')
  t.same(
    await unpack(t, rawZip([{ name: 'a', stored: 'y' }])),
    ['CHECKSUM_MISMATCH'],
    'the CRC, which yauzl does not check',
  )
  t.same(await unpack(t, rawZip([{ name: 'a' }]).subarray(0, -30)), ['TRUNCATED'])
  const wrapped = rawZip([{ name: 'a' }, { name: 'b' }])
  wrapped.writeUInt16LE(1, wrapped.length - 12)
  t.same(await unpack(t, wrapped), ['CONTAINER_DAMAGED'], 'an entry count that has wrapped around')
  for (const length of [1000, 9e6]) {
    const body = noise(length)
    for (const size of [length - 1, length + 1]) {
      t.same(
        await unpack(t, rawZip([{ name: 'a', body, stored: deflateRawSync(body), method: 8, size }])),
        ['CHECKSUM_MISMATCH'],
        'a wrong size',
      )
    }
  }
})

t.test('Zip64 and data descriptors on stored entries', async (t) => {
  const zip = new yazl.ZipFile()
  for (const path of ['xfdumanifest.xml', 'data/day-1.csv', 'data/day-2.csv', 'support/columns.txt']) {
    zip.addFile(`${SAMPLE}/${path}`, `outer/inner/${path}`, { compress: false, forceZip64Format: true })
  }
  zip.addBuffer(Buffer.from('debris'), '__MACOSX/outer/._inner')
  zip.end({ forceZip64Format: true })
  const at = scratch(t)
  fs.writeFileSync(at('misnamed.tar'), await buffer(zip.outputStream))
  t.has(await verify(at('misnamed.tar')), {
    ok: true,
    format: 'xfdu',
    name: 'inner',
    findings: [{ code: 'ENTRY_SKIPPED' }],
  })
  const piped = arcpipe(['verify', '-'], { input: fs.readFileSync(at('misnamed.tar')) })
  t.match(piped, { status: 0, stderr: /first copied to/ }, 'on a pipe it is spooled, and the user is told')
})

t.test('our zips can be read as a stream', needs('bsdtar', 'unzip'), async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { small: 'small', large: noise(65535 * 70), odd: noise(5e6) })
  await must(convert(at('in'), at('o.zip')))
  prepare('unzip -tq o.zip; mkdir out; cat o.zip | bsdtar xf - -C out', at())
  t.same(contents(at('out')), contents(at('in')))
  t.notMatch(tool('unzip', ['-Z', at('o.zip')]).stdout, / [bt][lX] stor/, 'no stored entry has a data descriptor')
})

t.test("a zip's CRC failure is not laundered", async (t) => {
  const at = scratch(t)
  fs.writeFileSync(at('in.zip'), rawZip([{ name: 'bad', stored: 'y' }, { name: 'good' }]))
  for (const output of ['o.axf', 'o.bag', 'o.tar']) {
    await convert(at('in.zip'), at(output), { keepGoing: true })
    t.same(pathsWith(await verify(at(output)), 'CHECKSUM_MISMATCH'), ['bad'], output)
  }
})

t.test('names in a code page, and times far from now', needs('python3', 'zip'), async (t) => {
  const at = scratch(t)
  // The second byte of the first character is a backslash.
  const script = `import zipfile
class Legacy(zipfile.ZipInfo):
    def _encodeFilenameFlags(self): return self.filename.encode('cp932'), self.flag_bits
info = Legacy('表/紙.txt'); info.create_system = 0
with zipfile.ZipFile('j.zip', 'w') as z: z.writestr(info, 'x')`
  fs.writeFileSync(at('make.py'), script)
  prepare(
    "python3 make.py; touch -d '2040-06-01 UTC' late; touch -d '1965-01-01 00:00:00.25 UTC' early; zip t.zip late",
    at(),
  )
  t.match((await list(at('j.zip'), { namesEncoding: 'shift_jis' })).entries, [{ path: '表' }, { path: '表/紙.txt' }])
  t.match((await list(at('j.zip'))).findings, [{ code: 'ENCODING_GUESSED', message: /--names-encoding/ }])
  t.same(codes(await list(at('j.zip'), { namesEncoding: 'klingon' })), ['USAGE'])
  t.match((await list(at('t.zip'))).entries, [{ modified: '2040-06-01T00:00:00Z' }])
  await must(convert(at('early'), at('e.axf'), { plain: true }))
  await must(extract(at('e.axf'), at('out')))
  t.equal(fs.statSync(at('out/early'), { bigint: true }).mtimeNs, fs.statSync(at('early'), { bigint: true }).mtimeNs)
})

import * as fs from 'node:fs'
import { buffer } from 'node:stream/consumers'
import tar from 'tar-stream'
import t from 'tap'
import {
  codes,
  extract,
  flip,
  list,
  makeTree,
  must,
  needs,
  prepare,
  SAMPLE,
  scratch,
  shell,
  snapshot,
  verify,
} from '../../fixtures/helpers.js'
import { rawZip, unpack } from '../../fixtures/unpack.js'

function rawTar(headers) {
  const pack = tar.pack()
  for (const header of headers) pack.entry(header, header.type ? undefined : 'x')
  pack.finalize()
  return buffer(pack)
}

t.test('tars that are refused', async (t) => {
  const whole = await rawTar([{ name: 'a' }, { name: 'b' }])
  for (const length of [1024, 2048, 600, 1100])
    t.same(await unpack(t, whole.subarray(0, length)), ['TRUNCATED'], `cut at ${length}`)
  t.same(await unpack(t, Buffer.alloc(0)), ['TRUNCATED'])
  t.same(
    await unpack(t, Buffer.from(whole).fill(0, 1024, 1536)),
    ['CONTAINER_DAMAGED'],
    'a zeroed header is no end marker',
  )
  t.same(await unpack(t, await rawTar([{ name: 'l', type: 'symlink', linkname: '..' }, { name: 'l/escaped' }])), [
    'UNSAFE_PATH',
  ])
  t.same(await unpack(t, await rawTar([{ name: 'l', type: 'link', linkname: '../../etc/passwd' }])), ['UNSAFE_PATH'])
  t.same(
    await unpack(t, Buffer.concat([whole, await rawTar([{ name: 'c' }, { name: 'null', type: 'character-device' }])])),
    ['a', 'b', 'c'],
    'a second tar is read, and no device is made',
  )
})

t.test('zeros where a tar had members, and after a zip', async (t) => {
  const whole = await rawTar([...'abcd'].map((name) => ({ name })))
  t.same(await unpack(t, Buffer.from(whole).fill(0, 1024, 3072)), ['CONTAINER_DAMAGED'], 'in the middle')
  t.same(await unpack(t, Buffer.concat([whole.subarray(0, 2048), Buffer.alloc(100_352)])), ['TRUNCATED'], 'at the end')
  t.same(await unpack(t, Buffer.alloc(20_480)), ['SOURCE_UNRECOGNISED'], 'throughout')
  t.same(await unpack(t, Buffer.concat([rawZip([{ name: 'a' }]), Buffer.alloc(100_000)])), ['a'])
  const zip = rawZip([{ name: 'abc' }])
  t.same(
    await unpack(t, zip.fill('x', zip.lastIndexOf('abc'), zip.lastIndexOf('abc') + 1)),
    ['CHECKSUM_MISMATCH'],
    'a name damaged in the directory',
  )
})

t.test("GNU tar's formats, sparse files and hard links", needs('tar'), async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: 'linked', 'd/e/': '' })
  prepare(
    'ln a b; ln a d/c; ln -s a s; for i in 1 3 5 7 9 11; do echo data | dd of=holes bs=1 seek=${i}00000 conv=notrunc 2>/dev/null; done; truncate -s 2M holes; find . -exec touch -hd @1500000000 {} +',
    at('in'),
  )
  const forms = [
    '--format=v7',
    '--format=ustar -z',
    '--format=gnu -S',
    ...['0.0', '0.1', '1.0'].map((version) => `--format=pax -S --sparse-version=${version}`),
    '--format=pax -Sz',
  ]
  for (const [number, form] of forms.entries()) {
    prepare(`tar -c ${form} -f ${number} -C in .`, at())
    await must(extract(at(`${number}`), at(`out${number}`)))
    t.same(snapshot(at(`out${number}`)), snapshot(at('in')), form)
    t.equal(fs.statSync(at(`out${number}/d/c`)).nlink, 3)
  }
  t.ok(fs.statSync(at('2')).size < 1e5, 'the sparse form was really used')
  prepare('tar -c --format=pax --pax-option=mtime=1234.5,delete=atime -f global -C in a', at())
  t.equal((await list(at('global'))).entries[0].modified, '1970-01-01T00:20:34.500000Z', 'a global pax header applies')
})

t.test('a tar.gz gets an inventory pass, and its own CRC is checked', needs('tar'), async (t) => {
  const at = scratch(t)
  t.match(shell(`tar czf p -C "${SAMPLE}/.." tide-gauge; arcpipe verify p`, at()), { status: 0, stderr: /read twice/ })
  flip(at('p'), fs.statSync(at('p')).size - 6)
  t.same(codes(await verify(at('p'))), ['CONTAINER_DAMAGED'])
})

t.test('of a file that "tar -u" has added again, the last counts', needs('tar'), async (t) => {
  const at = scratch(t)
  t.equal(
    shell(
      'echo old > a; touch -d 2001-01-01 a; tar cf p.tar a; echo newer > a; tar uf p.tar a; arcpipe extract p.tar out',
      at(),
    ).status,
    0,
  )
  t.equal(fs.readFileSync(at('out/a'), 'utf8'), 'newer\n')
  t.same(await unpack(t, await rawTar([2e12, 1e12].map((time) => ({ name: 'a', mtime: new Date(time) })))), [
    'NAME_COLLISION',
  ])
})

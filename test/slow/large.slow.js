// Needs about 30 GB in TMPDIR.
import * as fs from 'node:fs'
import t from 'tap'
import { arcpipe, axfCheck, makeTree, needs, prepare, scratch, shell } from '../fixtures/helpers.js'

t.test('a file over 8 GiB', needs('bsdtar', 'unzip', 'rhash'), async (t) => {
  const at = scratch(t)
  const size = 2 ** 33 + 12345
  prepare(
    `mkdir in; for at in 0 ${2 ** 32} ${size - 5}; do echo mark | dd of=in/big bs=1 seek=$at conv=notrunc 2>/dev/null; done; echo after >in/later`,
    at(),
  )
  const sumOf = (command) => shell(`${command} | rhash --sha256 -`, at()).stdout.slice(0, 64)
  const expected = sumOf('cat in/big')
  const readers = {
    'xfdu.zip': ['unzip -p o data/big', 'cat o | bsdtar xOf - data/big'],
    'pax.tar': ['tar xOf o Representation_Preservation/big'],
    axf: [],
  }
  for (const [to, commands] of Object.entries(readers)) {
    t.equal(arcpipe(['convert', 'in', 'o', '--to', to, '--force'], { cwd: at() }).status, 0)
    t.has(arcpipe(['verify', '--json', at('o')]).json, { ok: true, bytes: size + 6, files: { verified: 2 } }, to)
    for (const command of commands) t.equal(sumOf(command), expected, command)
  }
  // The independent checker would hold it all in memory, so dd reads the file from where the header says it is.
  const [, position] = /name="big"[^>]* position="(\d+)"/.exec(shell('head -c 4096 o', at()).stdout)
  t.equal(
    sumOf(`dd if=o bs=4M iflag=skip_bytes,count_bytes skip=${position * 4096} count=${size} 2>/dev/null`),
    expected,
  )
})

t.test('100,000 files', needs('unzip', 'python3'), async (t) => {
  const at = scratch(t)
  makeTree(at('in'), Object.fromEntries(Array.from({ length: 100_000 }, (_, n) => [`${n % 100}/${n}`, `file ${n}`])))
  prepare('arcpipe convert in a.pax.zip; arcpipe convert a.pax.zip b.mets.tar; arcpipe convert b.mets.tar c.axf', at())
  t.equal(
    shell(
      'mkdir z t; unzip -q a.pax.zip -d z; tar xf b.mets.tar -C t; diff -r in z/Representation_Preservation; diff -r in t/data',
      at(),
    ).status,
    0,
  )
  t.equal(Object.keys(JSON.parse(axfCheck(at('c.axf')).stdout)[0].files).length, 100_000)
  t.equal(shell('arcpipe extract c.axf out; diff -r in out', at()).status, 0)
  t.equal(fs.readdirSync(at('out')).length, 100)
})

// cat, diff, globs, completion, progress and PUT through the command, and the functions of the other commands.
import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import { build } from 'esbuild'
import t from 'tap'
import * as h from '../fixtures/helpers.js'
import { receiver } from '../fixtures/network.js'

const { digest, flip, makeTree, needs, noise, prepare } = h
const at = h.scratch(t)
const BIG = noise(6e6)
const FILES = {
  'a.csv': 'alpha',
  'a[1].csv': 'bracket',
  'a1.csv': 'one',
  'sub/a.csv': 'inner',
  'film.mxf': BIG,
  'e/': '',
}
const arcpipe = (...args) => h.arcpipe(args, { cwd: at() })
const shell = (script) => h.shell(script, at())
const lines = ({ stdout }) => stdout.trimEnd().split('\n')
makeTree(at('in'), FILES)
prepare('arcpipe convert in o.axf o.pax.zip o.bag o.tar.gz --access "sub/*"; cp o.axf rot.axf', at())
flip(at('rot.axf'), BIG.subarray(99, 140))

t.test('cat', async (t) => {
  for (const source of ['o.axf', 'o.pax.zip', 'o.tar.gz']) t.ok(arcpipe('cat', source, 'film.mxf').bytes.equals(BIG))
  t.match(shell('cat o.axf | arcpipe cat - sub/a.csv'), { status: 0, stdout: /^inner$/, stderr: /^$/ }, 'with no spool')
  for (const damaged of [arcpipe('cat', 'rot.axf', 'film.mxf'), shell('arcpipe cat - film.mxf < rot.axf')]) {
    t.match(damaged, { status: 1, stderr: /CHECKSUM_MISMATCH: film.mxf/ })
    t.ok(damaged.bytes.length < BIG.length)
  }
  t.match(arcpipe('cat', 'rot.axf', 'a.csv'), { status: 0, stdout: /^alpha$/ })
  t.match(shell('head -c 3000000 o.axf | arcpipe cat - film.mxf >/dev/null'), { status: 1, stderr: /TRUNCATED/ })
  for (const path of ['sub', 'absent', '*.csv']) t.match(arcpipe('cat', 'o.axf', path), { status: 2, stdout: /^$/ })
  t.match(shell('arcpipe cat o.axf a.csv > /dev/full'), { status: 3, stderr: /WRITE_FAILED/ })
  t.match(shell('mkdir l; ln -s x l/link; arcpipe cat l link'), { status: 2, stderr: /symbolic link to x/ })
})

t.test('diff', async (t) => {
  for (const other of ['in', 'o.pax.zip', 'o.bag', 'o.tar.gz'])
    t.match(arcpipe('diff', 'o.axf', other, '--attributes'), { status: 0, stdout: /hold the same 5 files/ })
  prepare(
    'cp -a in now; cd now; printf alphX > a.csv; touch -r ../in/a.csv a.csv; rm -r sub e a1.csv; ln -s one a1.csv',
    at(),
  )
  prepare('mkdir now/fresh; touch now/new; chmod 600 now/film.mxf', at())
  const expected = { different: ['a.csv', 'a1.csv'], onlyInFirst: ['e/', 'sub/a.csv'], onlyInSecond: ['fresh/', 'new'] }
  const { status, json } = arcpipe('diff', 'o.axf', 'now', '--json', '--attributes')
  t.equal(status, 1)
  t.hasStrict(json, { ...expected, ok: false, same: 2, differentAttributes: ['film.mxf'] })
  t.match(lines(arcpipe('diff', 'o.axf', 'now')), ['differs: a.csv', 'differs: a1.csv', 'only in o.axf: e/'])
  t.match(
    arcpipe('diff', 'rot.axf', 'o.axf', '--json'),
    { status: 1, json: { different: ['film.mxf'] } },
    'with like manifests',
  )

  prepare(
    `cp -a in listed; echo "${digest('md5', 'stale')}  a.csv" > listed/MD5SUMS; arcpipe convert --plain listed l.axf`,
    at(),
  )
  t.match(arcpipe('diff', 'l.axf', 'listed'), { status: 0, stderr: /warning CHECKSUM_MISMATCH.*in listed/ })
  t.match(shell('cp rot.axf twin.axf; arcpipe diff rot.axf twin.axf'), { status: 1, stdout: /NOT known/ })
  t.match(shell('ln -s in alias; arcpipe diff in alias/'), { status: 2, stderr: /no copy/ })
  t.match(shell('head -c 3000000 o.axf | arcpipe diff - in'), { status: 1, stderr: /TRUNCATED/ })
  t.match(arcpipe('diff', 'in', 'absent'), { status: 2, stderr: /SOURCE_NOT_FOUND/ })
})

t.test('globs and names', async (t) => {
  prepare('cp -a in v2; echo two > v2/a1.csv; arcpipe update o.axf --from v2 --out v2.axf', at())
  for (const source of ['o.pax.zip', 'o.axf', 'v2.axf']) {
    const names = (...globs) => lines(arcpipe('list', source, '--names', ...globs))
    t.same(names('*.csv'), ['a.csv', 'a1.csv', 'a[1].csv', 'sub/a.csv'])
    t.same(names('a.csv', 'a[1].csv'), ['a.csv', 'a[1].csv'], 'a path that exists is that path alone')
    t.same(names('a[0-9].csv', 'sub'), ['a1.csv', 'sub/a.csv'])
    t.equal(arcpipe('extract', source, `x-${source}`, 'a[1].csv', '*.mxf').status, 0)
    t.same(fs.readdirSync(at(`x-${source}`)), ['a[1].csv', 'film.mxf'])
  }
  t.match(arcpipe('extract', 'o.axf', 'none', '*.csv', '*.tif'), { status: 2, stderr: /PATH_NOT_FOUND: \*\.tif/ })
  const { stdout } = arcpipe('list', 'o.pax.zip')
  t.same([stdout.match(/film\.mxf/g).length, stdout.match(/sub\/a\.csv/g).length], [1, 1], 'no file is printed twice')
  t.notMatch(arcpipe('list', 'o.pax.zip', 'sub').stdout, /missing|film/)
  makeTree(at('odd'), { 'two\nlines': '' })
  t.same(lines(arcpipe('list', 'odd', '--names')), ['two\\x0alines'])
})

t.test('verifying a part', async (t) => {
  prepare(
    'cp -a in lists; cd lists; md5sum *.csv film.mxf > MD5SUMS; rm film.mxf; cd ..; arcpipe convert in p.xfdu',
    at(),
  )
  prepare('find p.xfdu -name film.mxf -delete', at())
  for (const source of ['lists', 'p.xfdu', 'rot.axf']) {
    t.match(arcpipe('verify', source, '--include', '*.csv'), {
      status: 0,
      stdout: /in the files chosen, is sound/,
      stderr: /^$/,
    })
    t.equal(arcpipe('verify', source, '--exclude', '*.mxf').status, 0)
    t.equal(arcpipe('verify', source, '--include', '*.mxf').status, 1)
  }
  t.equal(arcpipe('verify', 'o.axf', '--include', '*.tif').status, 2)
  t.equal(arcpipe('verify', 'rot.axf', '--exclude', '*').status, 2)
})

t.test("a usage error points to its command's help", async (t) => {
  t.match(arcpipe('convert', 'in').stderr, 'see "arcpipe convert --help"')
  t.match(arcpipe('convert', 'in', 'o.what').stderr, 'see "arcpipe convert --help"')
  t.match(arcpipe('tape', 'prepare', 'x').stderr, 'see "arcpipe tape prepare --help"')
  t.match(arcpipe('what').stderr, 'see "arcpipe --help"')
})

t.test('completion in bash', async (t) => {
  const offered = (...words) =>
    lines(
      shell(`source <(arcpipe completion bash); COMP_WORDS=(a ${words.map((it) => `'${it}'`).join(' ')})
      COMP_CWORD=${words.length}; _arcpipe || true; printf '%s\\n' "\${COMPREPLY[@]}"`),
    )
  t.same(offered('co'), ['convert', 'completion'])
  t.same(offered('verify', 'x.axf', '--inc'), ['--include'])
  t.same(offered('tape', ''), ['prepare', 'status', 'index', 'eject', 'catalogue', 'find'])
  t.same(offered('tape', 'prepare', '--la'), ['--label'])
  t.same(offered('convert', ''), [''], 'files are left to the shell')
})

t.test('completion in zsh and fish', needs('zsh', 'fish'), async (t) => {
  prepare('arcpipe completion zsh > z; arcpipe completion fish > f', at())
  const zsh =
    'compdef() {}; compadd() { shift; print -l -- $@ }; source ./z; words=(a tape prepare --); CURRENT=4; _arcpipe'
  t.match(h.tool('zsh', ['-fc', zsh], { cwd: at() }).stdout, /^--label$/m)
  const fish = (line) => h.tool('fish', ['-Nc', `source f; complete -C '${line}'`], { cwd: at() }).stdout
  t.match([fish('arcpipe di'), fish('arcpipe tape prepare --la')], [/^diff\t/, /^--label\t/])
})

t.test('on a terminal', needs('script'), async (t) => {
  const shown = (line) => h.tool('script', ['-qec', `stty cols 120; ${line}`, '/dev/null'], { cwd: at() }).stdout
  const command = `"${process.execPath}" "${h.COMMAND}"`
  t.match(
    shown(`(sleep 2; cat o.axf) | ${command} verify -`),
    /opening {2}[01]s[^]*is sound/,
    'progress before any byte',
  )
  makeTree(at('sly'), { a: 'one\r\n\ttwo\x1b[2J\n' })
  t.match(shown(`${command} cat sly a`), /one\r+\n\ttwo\\x1b\[2J/, 'escapes are shown, not obeyed')
})

t.test('a plain PUT', needs('curl'), async (t) => {
  const { url } = await receiver(t, at, '--max-size', '7MB')
  const put = (file, path, more = '', token = 's3cret') =>
    shell(
      `curl -s --noproxy '*' -w ' %{http_code} %{size_upload}' -H 'Authorization: Bearer ${token}' -T ${file} ${more} '${url}${path}'`,
    ).stdout
  const sha256 = digest('sha256', fs.readFileSync(at('o.axf')))
  t.match(put('o.axf', '/'), new RegExp(`"name":"o.axf".*${sha256}[^]* 201`))
  t.match(put('- < o.axf', '/two%20words', `-H 'arcpipe-sha256: ${sha256}'`), / 201/)
  t.match(put('o.axf', '/'), / 409 0$/, 'a refusal comes before the body')
  t.match(put('o.axf', '/x', '', 'wrong'), / 401 0$/)
  t.match(put('rot.axf', '/'), /film.mxf[^]* 422/)
  t.match(put('o.pax.zip', '/'), /not AXF\n 422/)
  t.match(put('o.axf', '/x', `-H 'arcpipe-sha256: ${'0'.repeat(64)}'`), / 422/)
  for (const path of ['', '/..%2Fout', '/.hidden', '/%ff']) t.match(put('o.axf', path), / 400/)
  t.match(put('- < <(cat o.axf o.axf)', '/x'), / 413/)
  t.ok(fs.readFileSync(at('inbox/two words.axf')).equals(fs.readFileSync(at('o.axf'))))
  t.same(fs.readdirSync(at('inbox')), ['.arcpipe-incoming', 'o.axf', 'two words.axf'])
  t.same(
    fs.readdirSync(at('inbox/.arcpipe-incoming')).filter((it) => !it.endsWith('.receipt')),
    [],
  )
})

t.test('the other commands as functions', async (t) => {
  const isCopy = async (place, options) => (await arc.diff(place, at('in'), options)).ok
  const server = await arc.serve(at('vault'), { token: 'made-up', port: 0, maxSize: '1GB' })
  t.teardown(server.close)
  t.ok((await arc.send(at('in'), new URL(server.url), { token: 'made-up' })).ok && (await isCopy(at('vault/in.axf'))))
  await t.rejects(arc.send(at('in'), server.url, { token: 'other' }), { code: 'UNAUTHORISED' })
  await t.rejects(arc.send(at('in'), server.url, {}), { code: 'USAGE', message: /token/ })

  const tape = `tape:${at('a.tap')}`
  t.match(await arc.prepareTape(tape, { label: 'A1', blockSize: '64KiB' }), { label: 'A1', blockSize: 65536 })
  await arc.convert(at('in'), tape)
  t.match(await arc.tapeStatus(tape), { objects: 1 })
  t.match([await arc.listTape(tape), await arc.indexTape(tape)], [{ objects: [{ name: 'in' }] }, { wroteIndex: false }])
  t.match(await arc.salvage(at('rot.axf'), at('rescued')), { ok: false, files: { verified: 4, mismatched: 1 } })
  t.match(await arc.bench(at('probe'), { size: '1MiB', blockSizes: ['64KiB'] }), { recommendedBlockSize: 65536 })
  t.match(await arc.list(at('o.axf'), { sums: 'md5', paths: ['a.csv'] }), {
    entries: [{ checksums: { MD5: digest('md5', 'alpha') } }],
  })
  await arc.cat(fs.createReadStream(at('o.axf')), 'a.csv', fs.createWriteStream(at('one.csv')))
  t.equal(fs.readFileSync(at('one.csv'), 'utf8'), 'alpha')

  const options = { to: 'bag.tar', out: at('many'), report: at('many.csv') }
  t.match(await arc.batch([at('o.axf'), at('rot.axf')], options), { ok: false, results: [{ ok: true }, { ok: false }] })
  t.ok((await isCopy(at('many/o.bag.tar'))) && fs.existsSync(at('many.csv')))
  t.match(await arc.batch(at('o.axf'), options), { ok: true, results: [{ resumed: true }] })
  t.match(await arc.batch(at('o.axf'), { ...options, to: 'zip', limit: { entries: 2 } }), {
    results: [{ findings: [{ code: 'LIMIT_EXCEEDED' }] }],
  })
})

for (const format of ['esm', 'cjs']) {
  t.test(`in a bundle, as ${format}`, async (t) => {
    const contents = `import * as arc from 'arcpipe'
      async function main() {
        await arc.convert('../in', ['a.pax.tar', 'a.mets.zip'], { checksums: ['XXH64'], exclude: ['x'], parity: 5, report: 'r.csv' })
        await arc.run('transcode', { parameters: { source: 'a.pax.tar', destination: 'b.axf' } })
        await arc.batch('b.axf', { to: 'bag.zip', out: 'many' })
        const server = await arc.serve('inbox', { token: 't', port: 0 })
        await arc.send('many/b.bag.zip', server.url, { token: 't', name: 'c' }).finally(server.close)
        console.log((await arc.diff('inbox/c.axf', '../in')).ok)
      }
      main()`
    const js = "import { createRequire as r } from 'node:module'; const require = r(import.meta.url)"
    const outfile = at(format, format === 'esm' ? 'app.mjs' : 'app.cjs')
    const stdin = { contents, resolveDir: h.project() }
    await build({
      stdin,
      outfile,
      format,
      bundle: true,
      platform: 'node',
      logLevel: 'error',
      banner: format === 'esm' ? { js } : {},
    })
    // tus-js-client calls url.parse, of which newer Nodes warn once it is no longer under node_modules.
    t.match(h.tool(process.execPath, ['--disable-warning=DEP0169', outfile], { cwd: at(format) }), {
      status: 0,
      stdout: 'true',
      stderr: /^$/,
    })
  })
}

import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import fc from 'fast-check'
import t from 'tap'
import { globMatcher } from '#lib/text/globs'
import * as helpers from '../../fixtures/helpers.js'
import { fill, namesOn, prepareMedium, reelOf, rot, tapes } from '../../fixtures/media.js'

const { arcpipe, codes, convert, digest, extract, makeTree, must, needs, noise, scratch, tool, verify } = helpers

function room(t) {
  const at = scratch(t)
  const catalogue = at('c.db')
  const find = (glob) => arc.findOnTapes(glob, { catalogue })
  const where = async (glob) => (await find(glob)).map(({ path, labels }) => `${path} ${labels}`)
  return { at, catalogue, find, where }
}

t.test('it records what is written and verified, and follows the tapes', async (t) => {
  const { at, catalogue, find, where } = room(t)
  const [one, two] = await tapes(at, ['A', 'B'])
  await fill(at, one, ['a'], { catalogue })
  await fill(at, one, ['b'])
  const checksums = { 'SHA-256': digest('sha256', reelOf('a')) }
  t.has(await find('*.mxf'), { length: 1, 0: { object: 'a', size: 9000, checksums, verified: undefined } })
  const { block } = (await find('a.mxf'))[0]
  t.equal(fs.readFileSync(at('A.tap')).indexOf(reelOf('a').subarray(0, 64)), 88 + 8 + (block - 3) * 4104 + 4)

  await verify(one, { catalogue, include: ['a.mxf'] })
  t.equal((await find('a.mxf'))[0].verified, undefined, 'a part proves no object')
  await must(convert(one, two, { all: true, catalogue, verify: true }))
  rot(one, reelOf('b'))
  await verify(one, { catalogue })
  t.same(
    (await find('*.mxf')).map(({ path, labels, verified, failed }) => `${path} ${labels} ${!!verified} ${!!failed}`),
    ['a.mxf A true false', 'a.mxf B true false', 'b.mxf B true false', 'b.mxf A true true'],
  )
  t.test('sqlite3 reads it', needs('sqlite3'), async (t) => {
    const sql =
      "PRAGMA integrity_check; PRAGMA journal_mode; SELECT label FROM locations WHERE path = 'a.mxf' ORDER BY 1"
    t.equal(tool('sqlite3', [catalogue, sql]).stdout, 'ok\ndelete\nA\nB\n')
  })

  await arc.prepareTape(one, { label: 'A', force: true, catalogue })
  t.same(await where('*.mxf'), ['a.mxf B', 'b.mxf B'])
  t.match((await extract(one, at('out'), { catalogue, paths: ['b.mxf'] })).findings, [{ message: /b is on B/ }])
  await prepareMedium(two, { label: 'C', force: true })
  await arc.catalogueTape(two, { catalogue })
  t.match(arcpipe(['tape', 'find', '*'], { env: { ...process.env, ARCPIPE_CATALOGUE: catalogue } }), { status: 1 })
  t.same(
    fs.readdirSync(at()).filter((name) => name.startsWith('c.db')),
    ['c.db'],
  )
})

t.test('a spanned object, catalogued in any order', async (t) => {
  const { at, catalogue, find, where } = room(t)
  const [first, ...next] = await tapes(at, ['A', 'B', 'C'], 128 * 1024)
  await must(
    convert(makeTree(at('s'), { a: 'a', b: noise(260_000), c: 'c' }), first, { next, catalogue: at('own.db') }),
  )
  await arc.catalogueTape(next[1], { catalogue })
  t.match(await find('*'), { length: 2, 0: { path: 'b', labels: ['B', 'C'], isPartial: true } })
  for (const place of [first, next[0], first]) await arc.catalogueTape(place, { catalogue })
  t.same(await where('*'), ['a A', 'b A,B,C', 'c C'])
  t.same((await find('a'))[0].checksums, { 'SHA-256': digest('sha256', 'a') })
  t.same(await find('*'), await arc.findOnTapes('*', { catalogue: at('own.db') }), 'it can be rebuilt')
})

t.test('any name is found', async (t) => {
  const { at, catalogue, find } = room(t)
  const [place] = await tapes(at, ['A'])
  const paths = [
    'a/b.tif',
    'a/c.TIF',
    'ab',
    'b/a/1.c',
    'reel (1) [x].mxf',
    "it's 100%_.c",
    'caf\u0065\u0301.txt',
    'raw-\udce9',
  ]
  makeTree(at('s'), Object.fromEntries(paths.slice(0, -1).map((path) => [path, 'x'])))
  fs.writeFileSync(Buffer.from(at('s/raw-\xe9'), 'latin1'), 'x')
  await must(convert(at('s'), place, { catalogue }))
  const found = async (glob) => (await find(glob)).map(({ path }) => path)
  for (const path of paths) t.same(await found(path), [path])
  t.same([await found('caf\u00e9*'), await found('raw-*')], [[paths[6]], [paths[7]]])

  const parts = fc.constantFrom(
    'a',
    'b',
    'c',
    '.',
    '/',
    '*',
    '?',
    '**',
    '[ab]',
    '[!a]',
    '[a-c]',
    '[^b]',
    '[[:digit:]]',
    '{a,b}',
    '{tif,c}',
    '@(a|b)',
    '{1..3}',
  )
  const globs = fc
    .sample(fc.array(parts, { minLength: 1, maxLength: 4 }), { seed: 16, numRuns: 250 })
    .map((it) => it.join(''))
  const missed = []
  for (const glob of globs) {
    const got = await found(glob)
    missed.push(...paths.filter(globMatcher([glob])).flatMap((path) => (got.includes(path) ? [] : [`${glob} ${path}`])))
  }
  t.same(missed, [], 'the sieve drops no match')
})

t.test('a failure to record costs neither the tape nor the file that was named', async (t) => {
  const { at, catalogue, find } = room(t)
  const [place] = await tapes(at, ['A'])
  await t.rejects(find('*'), { code: 'SOURCE_NOT_FOUND' })
  await fill(at, place, ['a'], { catalogue })
  const sound = fs.readFileSync(catalogue)
  const withWord = (offset) =>
    Buffer.concat([sound.subarray(0, offset), Buffer.of(0, 0, 0, 9), sound.subarray(offset + 4)])
  const files = { 'not a catalogue': Buffer.from('notes'), 'version 9': withWord(60), 'another program': withWord(68) }
  for (const [reason, bytes] of Object.entries(files)) {
    fs.writeFileSync(catalogue, bytes)
    const findings = [{ code: 'CATALOGUE_FAILED', message: new RegExp(reason) }]
    t.match(await convert(at('a'), place, { catalogue }), { ok: true, findings })
    await t.rejects(find('*'), findings[0])
    t.ok(fs.readFileSync(catalogue).equals(bytes))
  }
  t.same(codes(await convert(at('a'), place, { catalogue: at('absent/c.db') }), 'warning'), ['CATALOGUE_FAILED'])
  t.equal((await namesOn(place)).length, 5)
})

t.test('a restore is never older for the catalogue than it would be without', async (t) => {
  const { at, catalogue } = room(t)
  const [place] = await tapes(at, ['A', 'B'])
  const restored = async (from, more) => {
    const { findings } = await must(extract(from, at('out'), { catalogue, force: true, ...more }))
    return [fs.readFileSync(at('out/f'), 'utf8'), ...findings.map(({ code }) => code)]
  }
  await must(convert(makeTree(at('a'), { f: 'old' }), at('a.bag')))
  await must(convert(at('a.bag'), place, { catalogue }))
  makeTree(at('a.bag'), { 'data/f': 'new', 'manifest-sha256.txt': `${digest('sha256', 'new')}  data/f\n` })
  fs.rmSync(at('a.bag/tagmanifest-sha256.txt'))
  await must(convert(at('a.bag'), place, { catalogue }))
  t.same(await restored(place, { object: 'a' }), ['new', 'MEDIUM_IRREGULAR'], 'an edited bag has kept its UUID')

  await arc.update(place, { from: makeTree(at('a'), { f: 'version 2' }), out: place })
  const changer = `ln -sf "$ARCPIPE_LABEL.tap" '${at('drive')}'`
  for (const more of [{ object: 'a' }, { paths: ['f'] }]) {
    tool('ln', ['-sf', 'B.tap', at('drive')])
    t.equal((await restored(`tape:${at('drive')}`, { changer, ...more }))[0], 'version 2')
  }
})

t.test('an object that a tape has lost fails its check, until it is forgotten', async (t) => {
  const { at, catalogue, find } = room(t)
  const [place, fresh] = await tapes(at, ['A', 'N'])
  await fill(at, place, ['a'], { catalogue })
  const shorter = fs.readFileSync(at('A.tap'))
  await fill(at, place, ['b'], { catalogue })
  fs.writeFileSync(at('A.tap'), shorter)
  t.same(codes(await verify(place, { catalogue })), ['FILE_MISSING'])
  t.same(codes(await convert(place, fresh, { all: true, catalogue })), ['FILE_MISSING'])
  t.match(await find('b.mxf'), [{ failed: String }])
  t.same(codes(await arc.catalogueTape(place, { catalogue }), 'warning'), ['FILE_MISSING'])
  t.same([(await verify(place, { catalogue })).ok, await find('b.mxf')], [true, []])
  for (let round = 0; round < 3; round++) {
    await prepareMedium(place, { label: 'A', blockSize: 4096, force: true })
    await fill(at, place, ['c'])
    t.ok((await verify(place, { catalogue })).ok, 'erasing is no loss, even within a second')
  }
})

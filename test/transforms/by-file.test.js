// rename, addFiles, mapFiles and eachFile: by hand, in definitions and in modules.
import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import * as s from 'arcpipe/stages'
import { pipe } from 'it-pipe'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { codes, digest, makeTree, noise } = h
const at = h.scratch(t)
const BIG = noise(200_000)
const FILES = { 'a.csv': 'alpha\r\n', 'd/big': BIG, 'd/b.csv': 'bravo', 'd/z.jpg': 'zulu', 'e/': '' }
const source = makeTree(at('in'), FILES)
fs.utimesSync(at('in/d'), 1e9, 1e9)
await arc.convert(source, [at('o.axf'), at('o.mets.zip')], { checksums: ['MD5'], access: ['*.jpg'] })
for (const name of ['o.axf', 'o.mets.zip']) {
  fs.copyFileSync(at(name), at(`rot-${name}`))
  h.flip(at(`rot-${name}`), 'bravo')
}

let count = 0
async function written(from, ...stages) {
  const path = at(`${count++}.axf`)
  await pipe(s.read(at(from)), ...stages, s.encode('axf'), s.writeBytes(path))
  return path
}
async function ran(from, ...stages) {
  const path = at(`${count++}.axf`)
  await arc.run({ version: 1, source: at(from), stages, sinks: [path] })
  return path
}
const holds = async (path, files) => (await arc.diff(path, makeTree(at(`${count++}`), files))).ok
const under = (files) => Object.fromEntries(Object.entries(files).map(([path, body]) => [`new/${path}`, body]))
const moved = () => s.rename((path) => `new/${path}`)
const upper = () => s.mapFiles('*.csv', async (file) => (await file.text()).toUpperCase())
const moduleOf = (code) => {
  fs.writeFileSync(at(`${count}.mjs`), code)
  return { stage: 'module', path: at(`${count++}.mjs`), takes: 'package' }
}
const MODULES = {
  rename: moduleOf('export default (_, { rename }) => rename((path) => `new/${path}`)'),
  imported: moduleOf(`import { rename } from '${h.project('dist/api/stages.js')}'
    export default () => rename((path) => 'new/' + path)`),
  map: { stage: 'module', path: h.project('samples/crlf-to-lf.js'), takes: 'package' },
}

t.test('rename keeps checksums, times and structure, and gives a new identity', async (t) => {
  const { uuid } = await arc.list(at('o.axf'))
  const pattern = { stage: 'rename', from: '^', to: 'new/' }
  const ways = [
    written('o.axf', moved()),
    written('o.mets.zip', s.checkFixity(), s.rename({ from: '^(.)', to: 'new/$1' })),
    ran('o.axf', pattern),
    ran('o.axf', 'check-fixity', pattern),
  ]
  for (const path of await Promise.all(ways)) {
    const listing = await arc.list(path)
    const entry = (name) => listing.entries.find((it) => it.path === name)
    t.ok(await holds(path, under(FILES)))
    t.not(listing.uuid, uuid)
    t.equal(entry('new/d/b.csv').checksums.MD5, digest('md5', 'bravo'))
    t.match(entry('new/d').modified, /^2001-09-09/)
    t.match(listing.structure[1], { use: 'access', objects: [{ generations: [{ files: ['new/d/z.jpg'] }] }] })
    t.equal(h.axfCheck(path).status, 0)
  }
  t.equal(
    (
      await arc.list(
        await written(
          'o.axf',
          s.rename((path) => path),
        ),
      )
    ).uuid,
    uuid,
    'unless nothing has moved',
  )
  const flat = await written(
    'o.axf',
    s.rename((path) => path.replace(/.*\//, '')),
  )
  t.ok(await holds(flat, { 'a.csv': 'alpha\r\n', big: BIG, 'b.csv': 'bravo', 'z.jpg': 'zulu' }))
})

t.test('rename refuses what would lose a file, and warns of a link that it breaks', async (t) => {
  const cases = { NAME_COLLISION: () => 'one', UNSAFE_PATH: (path) => `../${path}`, STAGE_FAILED: () => undefined }
  for (const [code, pathFor] of Object.entries(cases)) await t.rejects(written('o.axf', s.rename(pathFor)), { code })
  await t.rejects(ran('in', { stage: 'rename', from: '(' }), {
    code: 'DEFINITION_INVALID',
    message: /regular expression/,
  })
  fs.symlinkSync('d/f', `${makeTree(at('linked'), { 'd/f': 'f' })}/link`)
  const found = async (from, to = 'x') => {
    const findings = []
    await written('linked', s.rename({ from, to, report: (it) => findings.push(it) }))
    return findings.map(({ code, path }) => `${code} ${path}`)
  }
  t.same([await found('^d'), await found('^', 'x/')], [['NAME_RISKY link'], []])
})

t.test('addFiles', async (t) => {
  const more = { ...FILES, README: 'read me', 'd/copy': BIG }
  const files = [
    { path: 'README', body: 'read me' },
    { path: 'd/copy', body: h.slices(BIG, 99_999) },
  ]
  const byHand = await written('o.axf', s.checkFixity({ checksums: ['SHA-512'] }), s.addFiles(files))
  t.equal((await arc.list(byHand, { paths: ['README'] })).entries[0].checksums['SHA-512'], digest('sha512', 'read me'))
  const named = {
    stage: 'add-files',
    files: [
      { path: 'README', text: 'read me' },
      { path: 'd/copy', file: at('in/d/big') },
    ],
  }
  for (const path of [byHand, await ran('o.axf', named), await ran('o.mets.zip', 'check-fixity', named)]) {
    t.ok(await holds(path, more))
    t.match((await arc.verify(path)).files, { total: 6, verified: 6 })
  }
  await t.rejects(written('o.axf', s.addFiles([{ path: 'a.csv', body: '' }])), {
    code: 'NAME_COLLISION',
    path: 'a.csv',
  })
  await t.rejects(ran('in', { stage: 'add-files', files: [{ path: 'x', file: at('absent') }] }), {
    code: 'SOURCE_NOT_FOUND',
  })
  await t.rejects(ran('in', { stage: 'add-files', files: [{ path: 'x' }] }), { code: 'DEFINITION_INVALID' })
})

t.test('mapFiles', async (t) => {
  const path = await written('o.mets.zip', upper())
  t.ok(await holds(path, { ...FILES, 'a.csv': 'ALPHA\r\n', 'd/b.csv': 'BRAVO' }))
  t.ok((await arc.verify(path)).ok)
  t.ok(
    await holds(
      await written(
        'o.axf',
        s.mapFiles('*', (file) => file.stream()),
      ),
      FILES,
    ),
    'a stream of the file itself',
  )
  const { uuid } = await arc.list(at('o.axf'))
  t.equal(
    (
      await arc.list(
        await written(
          'o.axf',
          s.mapFiles('*', () => undefined),
        ),
      )
    ).uuid,
    uuid,
    'nothing has changed',
  )
  const long = { ...FILES, 'b.bin': noise(9e6) }
  const notices = []
  makeTree(at('long'), long)
  const doubled = s.mapFiles('b.*', async (file) => new Blob([await file.bytes(), await file.bytes()]), {
    notify: (it) => notices.push(it),
  })
  t.ok(
    await holds(await written('long', doubled), {
      ...long,
      'b.bin': Buffer.concat([long['b.bin'], long['b.bin']]),
      'd/b.csv': 'bravobravo',
    }),
  )
  t.match(notices, [/spooled/])
  const mine = new Error('mine')
  await t.rejects(
    written(
      'o.axf',
      s.mapFiles('*', () => Promise.reject(mine)),
    ),
    mine,
  )
})

t.test('eachFile', async (t) => {
  const seen = {}
  const hash = async (file) => void (seen[file.path] = digest('md5', await h.bytesOf(file.stream())))
  const glance = async (file) => {
    const reader = file.stream().getReader()
    ;(await reader.read()).value.fill(0)
    await reader.cancel()
  }
  const path = await written(
    'o.axf',
    s.eachFile(glance),
    s.eachFile(() => {}),
    s.eachFile(hash),
  )
  t.match(seen, { 'd/big': digest('md5', BIG), 'd/b.csv': digest('md5', 'bravo') })
  t.ok(await holds(path, FILES))
  t.equal((await arc.list(path)).uuid, (await arc.list(at('o.axf'))).uuid)
  const kept = []
  await written(
    'o.axf',
    s.eachFile((file) => void kept.push(file)),
  )
  await t.rejects(kept[0].text(), { code: 'USAGE' }, 'a body that has passed is not empty, but gone')
  await t.rejects(
    written(
      'o.axf',
      s.eachFile(async (file) => (await file.bytes(), file.bytes())),
    ),
    { code: 'USAGE' },
  )
})

t.test('a module can work file by file', async (t) => {
  for (const before of [[], ['check-fixity']]) {
    for (const name of ['rename', 'imported'])
      t.ok(await holds(await ran('o.axf', ...before, MODULES[name]), under(FILES)))
    t.ok(await holds(await ran('o.mets.zip', ...before, MODULES.map), { ...FILES, 'a.csv': 'alpha\n' }))
  }
})

t.test('none of them launders damage', async (t) => {
  const swallowing = () => s.eachFile((file) => file.bytes().catch(() => {}))
  const adding = () => s.addFiles([{ path: 'more', body: '' }])
  for (const from of ['rot-o.axf', 'rot-o.mets.zip']) {
    for (const make of [moved, upper, swallowing, adding]) {
      await t.rejects(written(from, make()), { code: 'CHECKSUM_MISMATCH' })
      const kept = await written(from, s.checkFixity({ keepGoing: true }), make())
      t.same(codes(await arc.verify(kept)), ['CHECKSUM_MISMATCH'])
    }
    for (const stage of [...Object.values(MODULES), { stage: 'rename', from: '^', to: 'new/' }])
      await t.rejects(ran(from, stage), { code: 'CHECKSUM_MISMATCH' })
  }
  h.prepare('tar cf p.tar -C in . && md5sum p.tar > p.tar.md5', at())
  t.ok(await holds(await written('p.tar', moved()), under(FILES)))
  h.flip(at('p.tar'), 'bravo')
  for (const make of [moved, upper])
    await t.rejects(written('p.tar', make()), { code: 'CHECKSUM_MISMATCH' }, 'of the whole')
})

t.test("an error in a user's code shows its own line", async (t) => {
  const thrower = moduleOf('export default (_, { eachFile }) =>\n  eachFile((file) => {\n    file.no.such()\n  })')
  await t.rejects(ran('in', thrower), {
    code: 'STAGE_FAILED',
    message: `(at ${thrower.path}:3)`,
    cause: { name: 'TypeError' },
  })
  const garbled = moduleOf('export default () =>\n\n  )(')
  await t.rejects(ran('in', garbled), { code: 'DEFINITION_INVALID', message: `(at ${garbled.path}:3)` })
})

t.test('a filter behind a rename does not excuse a missing file', async (t) => {
  await arc.convert(source, at('less.bag'))
  fs.rmSync(at('less.bag/data/d/b.csv'))
  await t.rejects(written('less.bag', moved(), s.include({ globs: ['new/**'] })), { code: 'FILE_MISSING' })
  for (const stage of [{ stage: 'rename', from: '^', to: 'new/' }, MODULES.rename, MODULES.imported])
    await t.rejects(ran('less.bag', stage, { stage: 'include', globs: 'new/**' }), { code: 'FILE_MISSING' })
})

import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import * as s from 'arcpipe/stages'
import fc from 'fast-check'
import { pipe } from 'it-pipe'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { collect, contents, list, makeTree, must, noise, scratch, verify } = h
const FILES = { a: noise(700), 'd/b': noise(900, 1), 'd/none': '', z: noise(700, 2) }

const WRITERS = {
  axf: (path) => [s.emitFooters(), s.frame(), s.pad(), s.chunk(), s.writeBytes(path)],
  xfdu: (path) => [s.repackage({ format: 'xfdu' }), s.writeFolder(path)],
  'xfdu.xml': (path) => [s.writeXfduDocument(), s.writeBytes(path)],
  'pax.zip': (path) => [s.repackage({ format: 'pax', inContainer: true }), s.packZip(), s.writeBytes(path)],
  'mets.tar': (path) => [s.repackage({ format: 'mets', inContainer: true }), s.packTar(), s.writeBytes(path)],
  bag: (path) => [s.repackage({ format: 'bagit' }), s.writeFolder(path)],
}

/** A stream as a list that can be edited: one event for each piece, and each body in two. */
const spread = (events) =>
  events.flatMap((event) =>
    event.type !== 'pieces'
      ? [event]
      : event.pieces
          .flatMap((piece) => [
            { ...piece, bytes: piece.bytes.subarray(0, 300), last: false },
            { ...piece, offset: piece.offset + Math.min(300, piece.bytes.length), bytes: piece.bytes.subarray(300) },
          ])
          .map((piece) => ({ type: 'pieces', pieces: [piece] })),
  )

const pick = (items, number) => items[number % items.length]
const onPiece = (change) => (events, n, m) => {
  const event = pick(
    events.filter(({ pieces }) => pieces),
    n,
  )
  if (event) event.pieces = [{ ...event.pieces[0], ...change(event.pieces[0], m) }]
}
const onDescription = (change) => (events, n, m) => {
  const event = events.find(({ description }) => description)
  if (event?.description.files.length > 0)
    event.description = { ...event.description, ...change(event.description, n, m, events) }
}
const replacing = (change, isInPiecesToo) =>
  onDescription(({ files }, n, m, events) => {
    const old = pick(files, n)
    const fresh = { ...old, ...change(old, m) }
    for (const event of isInPiecesToo ? events : [])
      if (event.pieces?.[0].entry.path === old.path) event.pieces = [{ ...event.pieces[0], entry: { ...fresh } }]
    return { files: files.map((file) => (file === old ? fresh : file)) }
  })
const PATHS = ['new/deep/x', 'a', 'd', 'a/b', '../out', '/abs', 'x//y', '', 'x/.', 'nul\0', 'caf\udcc3\udca9']
const MUTATIONS = {
  dropEvent: (events, n) => events.splice(n % events.length, 1),
  repeatEvent: (events, n) => events.splice(n % events.length, 0, { ...pick(events, n) }),
  moveEvent: (events, n, m) => events.splice(m % events.length, 0, ...events.splice(n % events.length, 1)),
  cutStream: (events, n) => events.splice(1 + (n % events.length)),
  copyEntryOfPiece: onPiece(({ entry }) => ({ entry: { ...entry } })),
  shift: onPiece(({ offset }, m) => ({ offset: offset + pick([1, -1, NaN], m) })),
  shorten: onPiece(({ bytes }) => ({ bytes: bytes.subarray(1) })),
  alterBytes: onPiece(({ bytes }) => ({ bytes: Buffer.from(bytes).reverse() })),
  toText: onPiece(({ bytes }) => ({ bytes: String(bytes) })),
  flipLast: onPiece(({ last }) => ({ last: !last })),
  copyEntry: replacing(() => ({}), true),
  rename: replacing((_, m) => ({ path: pick(PATHS, m) }), true),
  renameInDescription: replacing((_, m) => ({ path: pick(PATHS, m) }), false),
  resize: replacing(({ size }, m) => ({ size: pick([size + 1, 0, -1, NaN, 0.5], m) }), true),
  rekind: replacing((_, m) => ({ kind: pick(['folder', 'pipe'], m) }), true),
  statLike: replacing((_, m) => pick([{ mode: 0o100644 }, { modified: 1e15 + 0.5 }, { modified: NaN }], m), true),
  undescribe: onDescription(({ files }, n) => ({ files: files.toSpliced(n % files.length, 1) })),
  reorder: onDescription(({ files }) => ({ files: files.toReversed() })),
  forgetFolders: onDescription(() => ({ folders: [] })),
  dropFile: onDescription(({ files }, n, _m, events) => {
    const { path } = pick(files, n)
    events.splice(0, Infinity, ...events.filter(({ pieces }) => pieces?.[0].entry.path !== path))
    return { files: files.filter((file) => file.path !== path) }
  }),
}

const mutating = (mutations, seen = {}) =>
  async function* (source) {
    const events = spread(await collect(source))
    for (const [name, n, m] of mutations) if (events.length > 0) MUTATIONS[name](events, n, m)
    seen.events = events
    yield* events
  }

t.test('a mutated stream gives a package that verifies and holds what was sent, or an error and nothing', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), FILES)
  await must(h.convert(at('in'), at('in.axf')))
  const { uuid } = await list(at('in.axf'))
  fs.writeFileSync(at('m.mjs'), 'export default () => globalThis.stageUnderTest')
  const mutation = fc.tuple(fc.constantFrom(...Object.keys(MUTATIONS)), fc.nat(40), fc.nat(40))
  let runs = 0
  for (const [suffix, writer] of Object.entries(WRITERS)) {
    const ways = {
      'by hand': (source, stage, out) => pipe(s.read(source), stage, ...writer(out)),
      'after the check': (source, stage, out) => pipe(s.read(source), s.checkFixity(), stage, ...writer(out)),
      'as a module': (source, stage, out) => {
        globalThis.stageUnderTest = stage
        const stages = [{ stage: 'module', path: at('m.mjs'), takes: 'package' }]
        return arc.run({ version: 1, source, stages, sinks: [out] })
      },
    }
    const outcomes = { written: 0, refused: 0 }
    const property = fc.asyncProperty(
      fc.constantFrom('in', 'in.axf'),
      fc.constantFrom(...Object.keys(ways)),
      fc.array(mutation, { minLength: 1, maxLength: 2 }),
      async (source, way, mutations) => {
        const folder = makeTree(at(`${runs++}`), {})
        const [out, seen] = [`${folder}/o.${suffix}`, {}]
        const error = await ways[way](at(source), mutating(mutations, seen), out).then(
          () => undefined,
          (error) => error,
        )
        outcomes[error ? 'refused' : 'written']++
        if (error && !['STAGE_FAILED', 'CHECKSUM_MISMATCH'].includes(error.code)) throw error
        if (error) return fs.readdirSync(folder).length === 0
        await must(verify(out))
        await must(h.extract(out, `${folder}/back`))
        const pieces = seen.events.flatMap((event) => event.pieces ?? [])
        const bodyOf = (path) =>
          Buffer.concat(pieces.flatMap(({ entry, bytes }) => (entry.path === path ? [bytes] : [])))
        const isWhole = pieces.every(({ entry: { path } }) =>
          fs.readFileSync(`${folder}/back/${path}`).equals(bodyOf(path)),
        )
        const isSame = JSON.stringify(contents(`${folder}/back`)) === JSON.stringify(contents(at('in')))
        return isWhole && (isSame || (await list(out)).uuid !== uuid)
      },
    )
    await t.resolves(fc.assert(property, { seed: runs + 1, numRuns: 60, endOnFailure: true }), suffix)
    t.ok(outcomes.written > 10 && outcomes.refused > 10, 'and both happen')
  }
})

t.test('modules that people write', async (t) => {
  const at = scratch(t)
  await must(h.convert(makeTree(at('in'), { a: 'alpha', b: 'beta' }), at('in.bag')))
  const { uuid } = await list(at('in.bag'))
  let count = 0
  async function through(body, { takes = 'package', before = [] } = {}) {
    const [path, out] = [at(`${++count}.mjs`), at(`${count}.axf`)]
    fs.writeFileSync(path, `export default () => async function* (events) { ${body} }`)
    const own = { stage: 'module', path, takes }
    const sinks = [{ place: out, stages: takes === 'package' ? [] : [...before, own] }]
    await arc.run({ version: 1, source: at('in.bag'), stages: takes === 'package' ? [own] : [], sinks })
    return list(out)
  }
  const mapping = (entry, piece) => `const seen = new Map()
    const once = (f) => seen.get(f) ?? seen.set(f, ${entry}).get(f), anew = (f) => (${entry})
    for await (const e of events) yield e.description ? { ...e, description: { ...e.description, files: e.description.files.map(once) } }
      : e.pieces ? { ...e, pieces: e.pieces.map((p) => (${piece})) } : e`
  const shouting = mapping(
    '{ ...f }',
    '{ ...p, entry: once(p.entry), bytes: Buffer.from(String(p.bytes).toUpperCase()) }',
  )
  const renaming = mapping("{ ...f, path: 'new/' + f.path }", '{ ...p, entry: anew(p.entry) }')

  t.equal((await through(mapping('{ ...f }', '{ ...p, entry: anew(p.entry) }'))).uuid, uuid, 'copies change nothing')
  t.not((await through(shouting)).uuid, uuid, 'a new entry may have other bytes')
  t.match(await through(renaming), { entries: [{ path: 'new' }, { path: 'new/a' }, { path: 'new/b' }] })
  await t.rejects(through("for await (const e of events) if (e.type !== 'pieces') yield e"), {
    code: 'STAGE_FAILED',
    path: 'a',
    message: /\d\.mjs broke a rule.*has a body/,
  })
  const bytes = { takes: 'bytes', before: ['emit-footers', 'frame', 'pad', 'chunk'] }
  await t.rejects(through('yield Buffer.of(1)', bytes), { code: 'STAGE_FAILED', message: /all of its input/ })

  fs.writeFileSync(at('in.bag/data/b'), 'rota')
  const damage = { code: 'CHECKSUM_MISMATCH', path: 'b' }
  for (const body of [shouting, renaming]) await t.rejects(through(body), damage, 'damage is not laundered')
  await t.rejects(through('try { yield* events } catch {}', bytes), damage, 'nor swallowed')
})

t.test('entries are guarded too', async (t) => {
  const at = scratch(t)
  const piece = (path, size, last = true) => ({ entry: { path, kind: 'file', size }, offset: 0, bytes: noise(5), last })
  const cases = [
    [[piece('a', 50)], 'STAGE_FAILED'],
    [[piece('a', 50, false)], 'STAGE_FAILED'],
    [[piece('a', 5), piece('a/b', 5)], 'NAME_COLLISION'],
    [[piece('../a', 5)], 'UNSAFE_PATH'],
  ]
  for (const [pieces, code] of cases) {
    const source = async function* () {
      yield pieces
    }
    for (const pack of [s.packTar, s.packZip]) await t.rejects(pipe(source(), pack(), s.writeBytes(at('o'))), { code })
    await t.rejects(s.writeFolder(at('o'))(source()), { code })
  }
  t.same(fs.readdirSync(at()), [])
})

t.test('other content gets another UUID', async (t) => {
  const at = scratch(t)
  await must(h.convert(makeTree(at('in'), FILES), at('p.mets')))
  const { uuid } = await list(at('p.mets'))
  await arc.run({ version: 1, source: { place: at('p.mets'), paths: ['a'] }, sinks: [at('part.axf')] })
  await must(h.convert(at('p.mets'), at('same.axf')))
  fs.writeFileSync(at('p.mets/data/extra'), 'extra')
  await must(h.convert(at('p.mets'), at('more.axf')))
  const isKept = async (name) => (await list(at(name))).uuid === uuid
  t.same(await Promise.all(['same.axf', 'part.axf', 'more.axf'].map(isKept)), [true, false, false])
})

t.test("a stage cannot take away the source's checksums or findings", async (t) => {
  const at = scratch(t)
  await must(h.convert(makeTree(at('in'), FILES), [at('flipped.bag'), at('short.bag')]))
  h.flip(at('flipped.bag/data/a'), 5)
  fs.rmSync(at('short.bag/data/z'))
  const editing = (edit) =>
    async function* (events) {
      for await (const event of events) {
        if (event.description) edit(event.description)
        if (event.findings) event.findings.length = 0
        yield event
      }
    }
  const cases = [
    ['flipped', 'CHECKSUM_MISMATCH', ({ files }) => files.forEach((file) => delete file.declared)],
    ['flipped', 'CHECKSUM_MISMATCH', ({ files }) => files.forEach((file) => file.declared?.splice(0))],
    ['short', 'FILE_MISSING', ({ findings }) => findings.splice(0)],
  ]
  for (const [bag, code, edit] of cases)
    for (const before of [[], [s.checkFixity()]])
      await t.rejects(pipe(s.read(at(`${bag}.bag`)), ...before, editing(edit), ...WRITERS.axf(at('o.axf'))), { code })
  await pipe(s.read(at('short.bag')), s.exclude({ globs: ['z'] }), ...WRITERS.axf(at('o.axf')))
  t.ok((await verify(at('o.axf'))).ok, 'but a filter may leave out a file that is missing')
})

import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import { decode, decodeSource } from 'arcpipe/codecs'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { makeTree, noise, project, scratch, tool } = h
const FILES = { 'a.txt': 'alpha', 'd/b.bin': noise(90_000), 'd/none': '', 'e/': '' }

t.test('the library', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), FILES)
  const seen = []
  t.ok((await arc.convert(source, at('o.axf'), { onProgress: (it) => seen.push(it) })).ok)
  t.match(seen.at(-1), { bytes: 90_005, totalBytes: 90_005 })
  t.equal((await arc.list(at('o.axf'))).name, 'in')
  await t.rejects(arc.convert(source, at('o.axf')), { name: 'ArcpipeError', code: 'DESTINATION_EXISTS' })
  const stop = new AbortController()
  const onProgress = () => stop.abort(new Error('mine'))
  await t.rejects(arc.extract(at('o.axf'), at('out'), { signal: stop.signal, onProgress }), /mine/)
  t.same(fs.readdirSync(at()), ['in', 'o.axf'])

  const bytes = fs.readFileSync(at('o.axf'))
  const remote = { label: 'o', size: bytes.length, read: (start, end) => h.slices(bytes.subarray(start, end), 999) }
  for (const events of [decode()(h.slices(bytes, 999)), decodeSource(remote)]) {
    const pieces = (await h.collect(events)).flatMap((event) => event.pieces ?? [])
    const body = pieces.filter(({ entry }) => entry.path === 'd/b.bin').map((piece) => piece.bytes)
    t.ok(Buffer.concat(body).equals(FILES['d/b.bin']), 'chunks that are kept stay as they were')
  }
  h.flip(at('o.axf'), 'alpha')
  t.match(await arc.verify(at('o.axf')), { ok: false, findings: [{ code: 'CHECKSUM_MISMATCH', path: 'a.txt' }] })
})

t.test('stages that do not fit are a type error', async (t) => {
  const args = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node']
  const { status, stdout } = tool(
    process.execPath,
    [project('node_modules/typescript/bin/tsc'), ...args, project('test/fixtures/types.ts')],
    { cwd: project() },
  )
  t.equal(status, 0, stdout)
})

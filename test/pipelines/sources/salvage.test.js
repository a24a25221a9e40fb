import * as fs from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { salvageJob } from '#pipelines/jobs/extract'
import { run } from '#pipelines/runner/run'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, codes, contents, convert, extract, makeTree, must, noise, scratch, verify } = h
const at = scratch(t)
await must(convert(makeTree(at('inner'), { 'inner.txt': 'nested' }), at('inner.axf'), { chunkSize: 512 }))
const FILES = {
  'a.txt': 'alpha',
  'b/big.bin': noise(20_000),
  'b/nested.axf': fs.readFileSync(at('inner.axf')),
  'b/none': '',
  'c/é %.bin': noise(1024, 1),
}
const source = makeTree(at('in'), FILES)
await must(convert(source, at('s.axf'), { chunkSize: 512 }))
const sound = fs.readFileSync(at('s.axf'))
const filesIn = (folder) => Object.fromEntries(Object.entries(contents(folder)).filter(([, it]) => it !== 'folder'))
const all = filesIn(source)

/** Our own object's containers, by the UUID in their heads: the nested one has another. */
const containers = []
for (let start = 0; start < sound.length; start += 512) {
  if (!sound.subarray(start + 44, start + 60).equals(sound.subarray(44, 60))) continue
  const name = sound.subarray(start, start + 32)
  const end = sound.indexOf(name, start + 32) + 48
  containers.push({ kind: String(name).replace(/\0+$/, ''), start, end, text: String(sound.subarray(start, end)) })
}
const [header, footer] = [containers[0], containers.at(-1)]
const zeroed = (...parts) => parts.reduce((bytes, { start, end }) => bytes.fill(0, start, end), Buffer.from(sound))

let runs = 0
async function salvage(bytes) {
  const out = at(`out-${runs++}`)
  fs.writeFileSync(at('d.axf'), bytes)
  const report = await run(salvageJob(at('d.axf'), out))
  return { ...report, restored: fs.existsSync(out) ? filesIn(out) : {} }
}

t.test('salvage without the header, the footer or either', async (t) => {
  t.same([header.kind, footer.kind], ['AXF_OBJECT_HEADER', 'AXF_OBJECT_FOOTER'])
  t.match(await salvage(sound), { ok: true, restored: all })
  for (const lost of [[header], [footer], [header, footer]]) {
    const { ok, restored, files } = await salvage(zeroed(...lost))
    t.same([ok, restored, files.verified], [false, all, 5])
  }
})

t.test('cut at any point, salvage restores each file whose File Footer survives', async (t) => {
  const footers = containers.filter(({ kind }) => kind === 'AXF_FILE_FOOTER')
  const cuts = [
    ...containers.flatMap(({ start, end }) => [start + 1, end - 1, end]),
    ...fc.sample(fc.nat(sound.length), { seed: 6, numRuns: 40 }),
  ]
  const paths = Object.keys(all)
  const wrong = []
  for (const cut of cuts.filter((it) => it < sound.length)) {
    const { ok, restored } = await salvage(sound.subarray(0, cut))
    const due = paths.filter(
      (path) =>
        footers.find(({ text }) => text.includes(Buffer.from(path, 'latin1').toString().split('/').at(-1))).end <= cut,
    )
    const isFalse = ([path, it]) => !path.startsWith('arcpipe-damaged/') && it !== all[path]
    if (ok || due.some((path) => !restored[path]) || Object.entries(restored).some(isFalse))
      wrong.push({ cut, restored })
  }
  t.same(wrong, [])
})

t.test('salvage of shifted and damaged stretches', async (t) => {
  const inBig = sound.indexOf(FILES['b/big.bin']) + 100
  for (const bytes of [
    Buffer.concat([sound.subarray(0, inBig), noise(77), sound.subarray(inBig)]),
    Buffer.concat([sound.subarray(0, inBig), sound.subarray(inBig + 1001)]),
    zeroed(header, footer, { start: inBig, end: inBig + 10 }),
  ]) {
    const report = await salvage(bytes)
    const others = Object.fromEntries(Object.entries(all).filter(([path]) => path !== 'b/big.bin'))
    const { 'arcpipe-damaged/b/big.bin': apart, ...restored } = report.restored
    t.same([report.ok, restored], [false, others])
    t.ok(apart && report.findings.some(({ path }) => path === 'b/big.bin'))
  }
  t.match(arcpipe(['salvage', at('d.axf'), at('by-command')]), { status: 1, stderr: /b\/big\.bin/ })
})

t.test('salvage of a lone fragment, and of a tape with a torn object', async (t) => {
  await must(convert(source, at('f.axf'), { chunkSize: 512, span: 16384 }))
  const last = fs
    .readdirSync(at())
    .filter((it) => /^f\.\d/.test(it))
    .at(-1)
  t.match((await salvage(fs.readFileSync(at(last)))).restored, { [Object.keys(all).at(-1)]: Object.values(all).at(-1) })
  h.prepare('arcpipe tape prepare tape:t.tap --label T --block-size 4096; arcpipe convert in tape:t.tap', at())
  fs.truncateSync(at('t.tap'), fs.readFileSync(at('t.tap')).lastIndexOf('AXF_OBJECT_FILE_PAYLOAD_STOP'))
  t.notOk((await run(salvageJob(`tape:${at('t.tap')}`, at('from-tape')))).ok)
  t.same(filesIn(at('from-tape')), all)
})

t.test('verify and extract use the copy of a header or footer that survives', async (t) => {
  for (const [name, part] of Object.entries({ header, footer })) {
    fs.writeFileSync(at('d.axf'), zeroed({ start: part.start + 300, end: part.start + 310 }))
    const report = await extract(at('d.axf'), at(`without-${name}`))
    t.same([report.ok, codes(report, 'warning'), filesIn(at(`without-${name}`))], [true, ['CONTAINER_DAMAGED'], all])
    t.match(await verify(at('d.axf')), { ok: false, files: { verified: 5 }, findings: [{ code: 'CONTAINER_DAMAGED' }] })
  }
})

t.test('no flipped byte or cut gives other content with exit 0', async (t) => {
  const small = makeTree(at('small'), { 'a.txt': 'alpha', 'd/b.bin': noise(3000), 'd/none': '' })
  const formats = ['xfdu', 'pax', 'mets', 'bag'].flatMap((it) => [`${it}.zip`, `${it}.tar`, `${it}.tar.gz`])
  for (const [seed, suffix] of ['axf', 'xfdu.xml', 'zip', ...formats].entries()) {
    await must(convert(small, at(`p.${suffix}`)))
    const bytes = fs.readFileSync(at(`p.${suffix}`))
    const places = fc.sample(fc.noBias(fc.nat(bytes.length - 1)), { seed, numRuns: 8 })
    const flipped = (place) => Buffer.from(bytes).fill(bytes[place] ^ 0x10, place, place + 1)
    const payload = bytes.indexOf(noise(3000))
    const wrong = []
    const cases = [
      ...places.map(flipped),
      ...places.map((it) => bytes.subarray(0, it)),
      bytes.subarray(0, (bytes.length >> 10) << 9),
    ]
    for (const damaged of payload < 0 ? cases : [flipped(payload + (places[0] % 3000)), ...cases]) {
      // With no sidecar beside it, whose digest of the whole would catch everything.
      fs.writeFileSync(at('damaged'), damaged)
      const out = at(`out-${runs++}`)
      const report = await extract(at('damaged'), out)
      const isRight = report.ok
        ? isDeepStrictEqual(contents(out), contents(small))
        : !codes(report).includes('INTERNAL')
      if (!isRight) wrong.push({ length: damaged.length, findings: report.findings })
    }
    t.same(wrong, [], suffix)
  }
})

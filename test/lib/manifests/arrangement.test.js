import * as fs from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import { byNaturalOrder } from '#lib/text/natural-order'
import { codes, convert, makeTree, must, scratch } from '../../fixtures/helpers.js'

const all = (path, pattern) => Array.from(fs.readFileSync(path, 'utf8').matchAll(pattern), ([, found]) => found)

t.test('natural order', async (t) => {
  const sorted = ['a', 'a1', 'a02', 'a2', 'a2b', 'a10', 'a99999999999999999998', 'a99999999999999999999', 'b']
  t.same(sorted.toReversed().sort(byNaturalOrder), sorted)
  const name = fc.stringOf(fc.constantFrom(...'019a-/'), { maxLength: 5 })
  const isTotal = fc.property(fc.array(name, { maxLength: 8 }), (names) =>
    names.toSorted(byNaturalOrder).every((it, at, list) => list.slice(at).every((b) => byNaturalOrder(it, b) <= 0)),
  )
  t.doesNotThrow(() => fc.assert(isTotal, { seed: 1, numRuns: 2000 }))
})

t.test('pages are counted, and a master shares a div with its copy', async (t) => {
  const at = scratch(t)
  const pages = [1, 10, 2].flatMap((n) => [`page-${n}.tif`, `page-${n}.jpg`])
  makeTree(at('scans'), Object.fromEntries(pages.map((name) => [name, name])))
  const outputs = ['o.pax', 'o.mets', 'o.xfdu'].map((it) => at(it))
  t.same((await convert(at('scans'), outputs, { access: ['*.jpg'] })).findings, [])
  const counted = ['1', '2', '10', '1', '2', '10']
  t.same(all(at('o.pax/o.xip'), /<Title>page-(\d+)/g), counted)
  t.same(all(at('o.xfdu/xfdumanifest.xml'), /textInfo="page-(\d+)/g), counted)
  const mets = fs.readFileSync(at('o.mets/METS.xml'), 'utf8')
  const nameOf = (id) => new RegExp(`ID="${id}".*?href="data/(.*?)"`).exec(mets)[1]
  t.same(
    Array.from(mets.matchAll(/<fptr FILEID="([^"]*)"\/><fptr FILEID="([^"]*)"/g), ([, ...ids]) => ids.map(nameOf)),
    [1, 2, 10].map((n) => [`page-${n}.tif`, `page-${n}.jpg`]),
  )
  for (const output of outputs)
    t.same(codes(await convert(at('scans'), output, { force: true }), 'warning'), ['ORDER_INTERLEAVED'], output)
})

t.test('namesakes get their folders in their titles', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { 'a/p.tif': 'a', 'b/p.tif': 'b', 'b/q.tif': 'c' }), at('o.pax')))
  t.same(all(at('o.pax/o.xip'), /<ContentObject><Ref>.*?<Title>(.*?)</g), ['a/p.tif', 'b/p.tif', 'q.tif'])
})

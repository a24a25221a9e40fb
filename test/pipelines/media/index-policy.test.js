import t from 'tap'
import { isIndexDue } from '#pipelines/media/index-policy'
import { axfCheck, convert, makeTree, must, needs, scratch, verify } from '../../fixtures/helpers.js'
import { countOn, indexMedium, listMedium, tapes } from '../../fixtures/media.js'

const BLOCK = 256 * 1024

/** The share of a tape that its indices take, and how often they were written. */
function afterAppending(count, blocks, footerLength) {
  const scan = { items: [], end: 4 }
  const footer = { length: footerLength }
  const cost = { indices: 0, share: 0 }
  while (scan.items.length < count) {
    scan.items.push({ start: scan.end, end: (scan.end += blocks), footer })
    if (!isIndexDue(scan, BLOCK, false)) continue
    const length = Math.ceil((scan.items.length * footerLength) / BLOCK)
    scan.index = { start: scan.end, end: (scan.end += length) }
    cost.indices++
    cost.share += length / (count * blocks)
  }
  return cost
}

t.test('indices grow as the data does', async (t) => {
  t.ok(afterAppending(3000, 200, 25_000).share < 0.02)
  t.ok(afterAppending(3000, 6, 2000).share < 0.04)
  t.equal(afterAppending(300, 40_000, 25_000).indices, 300, 'each large object is followed by one')
})

t.test('objects behind the last index are found from it', async (t) => {
  const at = scratch(t)
  const [place] = await tapes(at, ['T'])
  const folder = makeTree(at('p'), Object.fromEntries(Array.from({ length: 12 }, (_, name) => [name, 'x'])))
  for (let count = 1; count <= 14; count++) await must(convert(folder, place))
  t.ok(countOn(place, 'OBJECT_INDEX') < 12)
  t.match(await listMedium(place), { by: 'index', objects: { length: 14 }, findings: { length: 0 } })
  t.match(await verify(place), { ok: true, objects: { length: 14 } })
  t.test('it passes the checker', needs('python3'), async (t) => t.equal(axfCheck('--tape', at('T.tap')).stderr, ''))
  t.same([(await indexMedium(place)).wroteIndex, (await indexMedium(place)).wroteIndex], [true, false])
})

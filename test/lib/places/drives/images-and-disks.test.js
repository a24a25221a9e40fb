import * as fs from 'node:fs'
import t from 'tap'
import { listMedium, prepareMedium } from '../../../fixtures/media.js'
import { codes, convert, makeTree, must, noise, scratch, verify } from '../../../fixtures/helpers.js'

const MiB = 2 ** 20
const names = async (place) => (await listMedium(place)).objects.map(({ name }) => name)

async function withTwoObjects(at, place, options) {
  await prepareMedium(place, { label: 'T', blockSize: 4096, ...options })
  for (const name of ['one', 'two']) await must(convert(makeTree(at(name), { a: noise(9000) }), place))
}

t.test('damaged framing in an image is a bad block, and not the end', async (t) => {
  const at = scratch(t)
  const [path, place] = [at('t.tap'), `tape:${at('t.tap')}`]
  await withTwoObjects(at, place)
  const sound = fs.readFileSync(path)
  const index = sound.indexOf('AXF_OBJECT_INDEX') - 4
  // With a mark at its end, as a driver leaves one, and no index there.
  const tape = Buffer.concat([sound.subarray(0, sound.lastIndexOf('AXF_OBJECT_INDEX', -100) - 4), Buffer.alloc(4)])
  const damages = {
    'a length that runs past the end': (image) => image.writeUInt32LE(0xffff00, index),
    'an end-of-medium word': (image) => image.writeUInt32LE(0xffffffff, index),
    'a zeroed length': (image) => image.writeUInt32LE(0, index),
    'a zeroed sector': (image) => image.fill(0, index - 20, index + 492),
  }
  for (const [what, damage] of Object.entries(damages)) {
    const image = Buffer.from(tape)
    damage(image)
    fs.writeFileSync(path, image)
    await must(convert(makeTree(at('more'), { a: 'a' }), place))
    t.same(await names(place), ['one', 'two', 'more'], what)
    t.ok((await verify(place, { object: 'two' })).ok)
  }

  const shifted = Buffer.concat([sound.subarray(0, index), Buffer.from('slip'.repeat(3)), sound.subarray(index)])
  fs.writeFileSync(path, shifted)
  t.same(codes(await listMedium(place)), ['READ_FAILED'])
  t.same(codes(await convert(at('more'), place)), ['WRITE_FAILED'], 'where the framing is lost, nothing is added')
  t.ok(fs.readFileSync(path).equals(shifted))
})

t.test('a file that is no image is not blank', async (t) => {
  const at = scratch(t)
  for (const bytes of [Buffer.from('ab'), Buffer.alloc(4096), Buffer.alloc(64, 0xff)]) {
    fs.writeFileSync(at('t.tap'), bytes)
    await t.rejects(prepareMedium(`tape:${at('t.tap')}`, { label: 'T' }), { code: 'DESTINATION_EXISTS' })
  }
})

t.test('zeros on a disk prove nothing about what lies behind them', async (t) => {
  const at = scratch(t)
  const [path, place] = [at('disk'), `block:${at('disk')}`]
  const put = (bytes, offset) => {
    const descriptor = fs.openSync(path, 'r+')
    fs.writeSync(descriptor, bytes, 0, bytes.length, offset)
    fs.closeSync(descriptor)
  }
  fs.writeFileSync(path, '')
  fs.truncateSync(path, 80 * MiB)
  put(Buffer.from('data'), 78 * MiB)
  await t.rejects(prepareMedium(place, { label: 'D' }), { code: 'DESTINATION_EXISTS' })

  await withTwoObjects(at, place, { force: true, blockSize: 65536 })
  put(Buffer.alloc(512), fs.readFileSync(path).lastIndexOf('ARCPIPE END OF DATA'))
  t.match((await listMedium(place)).findings, [{ message: /no end marker/ }])
  t.same(codes(await convert(at('one'), place)), ['WRITE_FAILED'])
  put(Buffer.alloc(4), 78 * MiB)
  t.ok((await convert(at('one'), place)).ok, 'once the rest is known to be unused, it is written')
})

t.test('a job that is known not to fit writes nothing', async (t) => {
  const at = scratch(t)
  const places = ['a', 'b'].map((name) => `tape:${at(name)}`)
  for (const place of places) await prepareMedium(place, { label: 'T', blockSize: 4096, capacity: 160 * 1024 })
  const images = () => [fs.readFileSync(at('a')), fs.readFileSync(at('b'))]
  const blank = images()
  const report = await convert(makeTree(at('in'), { f: noise(400_000) }), places[0], { next: [places[1]] })
  t.match(report.findings, [{ code: 'MEDIUM_FULL', message: /needs 1 more/ }])
  t.same(images(), blank)
})

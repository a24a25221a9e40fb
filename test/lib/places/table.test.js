// One contract for every kind of place: each ability that a place claims is used.
import * as fs from 'node:fs'
import t from 'tap'
import { storeFile } from '#lib/places/place'
import { parsePlace, PLACE_KINDS } from '#lib/places/table'
import { inSession } from '#lib/streams/cleanup'
import { drainInto } from '#lib/streams/sink'
import * as h from '../../fixtures/helpers.js'
import { prepareMedium } from '../../fixtures/media.js'
import { web } from '../../fixtures/network.js'
import { bucket } from '../../fixtures/s3.js'

const BYTES = h.noise(70_000)
const SECRET = 'made-up-word'

/** For each kind, the text of a place. Where it can be written and read at two ends, `peer` is the one that reads. */
const CASES = {
  disk: ({ at }) => ({ text: at('a b.bin'), name: 'a b.bin', abilities: 'read store' }),
  async http({ t, at }) {
    fs.writeFileSync(at('a b.bin'), BYTES)
    const text = `${(await web(t, at)).replace('//', `//user:${SECRET}@`)}/a%20b.bin?signature=${SECRET}`
    return { text, name: 'a b.bin', abilities: 'read upload' }
  },
  s3: async ({ t }) => ({ text: (await bucket(t)).url('d/a b.bin'), name: 'a b.bin', abilities: 'read store' }),
  socket: ({ at }) => ({
    text: `unix:${at('s')}`,
    peer: `unix-listen:${at('s')}`,
    isUp: () => fs.existsSync(at('s')),
    abilities: 'read stream',
  }),
  pipe({ at }) {
    h.prepare('mkfifo fifo', at())
    return { text: at('fifo'), abilities: 'read stream' }
  },
  async drives({ at }) {
    await prepareMedium(`tape:${at('a.tap')}`, { label: 'A', blockSize: 4096 })
    return { text: `tape:${at('a.tap')}`, abilities: 'medium' }
  },
  unknown: () => ({ text: `ftp://user:${SECRET}@127.0.0.1/a?signature=${SECRET}`, abilities: '' }),
}

const readAll = (place) =>
  inSession({}, async (session) => {
    const { kind, source, bytes } = await place.read(session)
    const chunks = []
    for await (const chunk of kind === 'file' ? source.read() : bytes) chunks.push(Buffer.from(chunk))
    return Buffer.concat(chunks)
  })

t.same(Object.keys(CASES).sort(), ['disk', ...Object.keys(PLACE_KINDS)].sort(), 'every kind has a case')

for (const [kind, make] of Object.entries(CASES)) {
  t.test(kind, async (t) => {
    const at = h.scratch(t)
    const { text, peer = text, isUp = () => true, name, abilities } = await make({ t, at })
    const place = parsePlace(text)
    t.equal(['read', 'store', 'stream', 'medium', 'upload'].filter((it) => place[it]).join(' '), abilities)
    t.same([place.text, place.name], [text, name])
    t.notMatch(place.label, SECRET)
    t.equal(parsePlace(place.absolute).absolute, place.absolute)
    t.equal(parsePlace(place), place, 'it is parsed once')

    if (place.store) await keepsAllOrNothing(t, place)
    if (place.stream) {
      const reading = readAll(parsePlace(peer))
      await h.until(isUp)
      await drainInto(await place.stream.sink(false, {}), [BYTES])
      t.ok(BYTES.equals(await reading))
    } else if (place.read) t.ok(BYTES.equals(await readAll(place)))
    if (place.load) t.ok(BYTES.equals(await place.load({})))
    if (place.sibling) {
      const sibling = place.sibling('.opex')
      t.same([sibling.name, await sibling.load({})], [`${name}.opex`, undefined])
      await t.rejects(readAll(sibling), { code: 'SOURCE_NOT_FOUND' })
    }
    if (place.medium) {
      await h.must(h.convert(h.SAMPLE, text))
      t.match(await h.verify(text), { ok: true, name: 'tide-gauge' })
    }
    if (place.fault)
      t.same([h.codes(await h.verify(text)), h.codes(await h.convert(h.SAMPLE, text))], [['USAGE'], ['USAGE']])
    if (!place.stream) {
      const said = [
        h.start(['verify', text, '--json']),
        h.start(['convert', text, at('o.axf'), '--plain', '--dry-run', '--json']),
      ]
      for (const child of said) t.notMatch(String(await h.bytesOf(child.stdout)) + (await child.ended).stderr, SECRET)
    }
  })
}

async function keepsAllOrNothing(t, place) {
  const { store } = place
  const names = async () => (await store.parent().store.list()).map(({ name }) => name)
  async function* cutShort() {
    yield BYTES
    throw new Error('cut')
  }
  await t.rejects(storeFile(place, cutShort(), false), /cut/)
  t.same(
    [await store.look(), await place.stamp(), await store.parent().store.debrisOf([place.name])],
    [undefined, '', []],
  )

  await storeFile(place, [Buffer.from('old')], false)
  const stamp = await place.stamp()
  await t.rejects(store.checkVacant('file', false), { code: 'DESTINATION_EXISTS' })
  await t.rejects(storeFile(place, [BYTES], false), { code: 'DESTINATION_EXISTS' })
  if (store.setAside) {
    const old = await store.setAside()
    t.equal(await store.look(), undefined)
    await old.restore()
  }
  await storeFile(place, [BYTES], true)
  t.not(await place.stamp(), stamp)
  t.same(await names(), [place.name])
  t.equal(await store.parent().store.child(place.name).address(true), await place.address(true))
}

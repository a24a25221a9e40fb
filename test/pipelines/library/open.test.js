import * as fs from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import * as arc from 'arcpipe'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'
import { web } from '../../fixtures/network.js'

const { collect, digest, flip, makeTree, noise, prepare } = h
const at = h.scratch(t)
const FILES = { 'a.txt': 'alpha', 'd/big': noise(5e6), 'd/none': '', 'd/é.txt': 'omega', 'z.bin': noise(70_000, 1) }
const source = makeTree(at('in'), FILES)
const handles = () => fs.readdirSync('/proc/self/fd').length
const isBodyOf = (path, bytes) => Buffer.from(FILES[path]).equals(bytes)

await arc.convert(
  source,
  ['o.axf', 'o.pax.zip', 'o.bag', 'o.mets.tar.gz', 'o.tar'].map((it) => at(it)),
)
await arc.convert(source, at('f.axf'), { span: '2MiB' })
for (const to of ['axf', 'bag.tar']) {
  if (to === 'axf') await arc.prepareTape(`tape:${at('axf.tap')}`, { label: 'A', blockSize: '4KiB' })
  else fs.writeFileSync(at('bag.tar.tap'), '')
  await arc.convert(source, `tape:${at(`${to}.tap`)}`, { to })
}
await arc.convert(makeTree(at('old'), { ...FILES, 'a.txt': 'older', gone: 'gone' }), at('v1.axf'))
await arc.update(at('v1.axf'), { from: source, out: at('v2.axf') })

const SOURCES = {
  ...Object.fromEntries(
    ['in', 'o.axf', 'o.pax.zip', 'o.bag', 'o.mets.tar.gz', 'f.1.axf', 'v2.axf'].map((it) => [it, () => at(it)]),
  ),
  'an AXF tape': () => `tape:${at('axf.tap')}`,
  'a tar tape': () => `tape:${at('bag.tar.tap')}`,
  'a stream': () => fs.createReadStream(at('o.axf')),
  'a Blob': () => fs.openAsBlob(at('o.pax.zip')),
}

for (const [name, make] of Object.entries(SOURCES)) {
  t.test(`the files of ${name}, in order, backward and all at once`, async (t) => {
    const opened = await arc.open(await make())
    const files = await collect(opened)
    t.same(files.map(({ path }) => path).sort(), Object.keys(FILES))
    const wrong = []
    for (const file of [...files, ...files.toReversed()])
      if (!isBodyOf(file.path, await file.bytes())) wrong.push(file.path)
    const together = await Promise.all(files.map((file) => h.bytesOf(file.stream())))
    t.same([...wrong, ...files.filter(({ path }, number) => !isBodyOf(path, together[number]))], [])
    await opened[Symbol.asyncDispose]()
    await t.rejects(files[0].bytes(), { code: 'USAGE', message: /closed/ })
  })
}

t.test('what a file says of itself', async (t) => {
  const opened = await arc.open(at('o.axf'))
  t.match(opened.description, { name: 'in', format: 'axf' })
  t.match(opened.file('./a.txt'), { size: 5, digests: [{ algorithm: 'SHA-256', value: digest('sha256', 'alpha') }] })
  t.equal(await opened.file('d/é.txt'.normalize('NFD')).text(), 'omega')
  t.throws(() => opened.file('d'), { code: 'PATH_NOT_FOUND', message: /folder/ })
  await t.rejects(opened.file('z.bin').text(), { code: 'UNSUPPORTED', message: /not UTF-8/ })
  await opened.close()
  const saved = [Buffer.from('\ufeffé'), Buffer.from('\ufeffé', 'utf16le')]
  const texts = await arc.open(arc.fromFiles(saved.map((body, number) => ({ path: `${number}`, body }))))
  t.same(await Promise.all((await collect(texts)).map((file) => file.text())), ['é', 'é'])
  await texts.close()
})

t.test('a damaged file never comes whole, and spoils no other', async (t) => {
  for (const name of ['o.axf', 'o.pax.zip']) {
    fs.copyFileSync(at(name), at(`rot-${name}`))
    flip(at(`rot-${name}`), FILES['d/big'].subarray(9, 40))
    const opened = await arc.open(at(`rot-${name}`))
    let length = 0
    const count = async () => {
      for await (const chunk of opened.file('d/big').stream()) length += chunk.length
    }
    await t.rejects(count(), { code: 'CHECKSUM_MISMATCH', path: 'd/big' })
    t.ok(length < 5e6)
    t.equal(await opened.file('a.txt').text(), 'alpha')
    await opened.close()
  }
  await arc.convert(at('rot-o.axf'), at('kept.bag'), { keepGoing: true })
  fs.rmSync(at('kept.bag/data/z.bin'))
  const kept = await arc.open(at('kept.bag'))
  await t.rejects(kept.file('d/big').bytes(), { code: 'CHECKSUM_MISMATCH' }, 'damage that was recorded')
  t.throws(() => kept.file('z.bin'), { code: 'FILE_MISSING' })
  await t.rejects(collect(kept), { code: 'FILE_MISSING' }, 'going through all the files shows a loss')
  await kept.close()
  fs.writeFileSync(at('cut.axf'), fs.readFileSync(at('o.axf')).subarray(0, 1e6))
  await t.rejects(arc.open(at('cut.axf')), { code: 'CONTAINER_DAMAGED', message: /salvage/ })
})

t.test('a file with no checksum is proven by that of its container', async (t) => {
  prepare('md5sum o.tar > o.tar.md5', at())
  const sound = await arc.open(at('o.tar'))
  t.same([await sound.file('a.txt').text(), await sound.file('d/é.txt').text()], ['alpha', 'omega'])
  await sound.close()
  flip(at('o.tar'), 'alpha')
  const rotten = await arc.open(at('o.tar'))
  await t.rejects(rotten.file('a.txt').text(), { code: 'CHECKSUM_MISMATCH' })
  await rotten.close()
})

t.test('over HTTP, only what is needed is fetched', async (t) => {
  let sent = 0
  const url = await web(t, at, (_name, bytes, { headers: { range } }) => {
    if (!bytes || !range) return undefined
    const [first, last] = range.match(/\d+/g).map(Number)
    const part = bytes.subarray(first, last + 1)
    sent += part.length
    return [206, { 'content-range': `bytes ${first}-${first + part.length - 1}/${bytes.length}` }, part]
  })
  for (const name of ['o.axf', 'o.pax.zip']) {
    sent = 0
    const opened = await arc.open(new URL(`${url}/${name}`))
    t.equal(await opened.file('a.txt').text(), 'alpha')
    await opened.close()
    t.ok(sent < 400_000, `${sent} bytes of ${name}`)
  }
})

t.test('a hundred cancelled streams leave no handle open', async (t) => {
  await sleep(50)
  const before = handles()
  for (const name of ['o.bag', 'o.axf']) {
    const opened = await arc.open(at(name))
    const own = handles()
    for (let count = 0; count < 50; count++) {
      const reader = opened.file('d/big').stream().getReader()
      await reader.read()
      await reader.cancel()
    }
    t.ok(handles() <= own)
    const forgotten = opened.file('d/big').stream().getReader()
    await forgotten.read()
    await opened.close()
    await t.rejects(forgotten.read(), { message: /closed/ }, 'one that is cut off does not seem to have ended')
  }
  t.ok(handles() <= before)
})

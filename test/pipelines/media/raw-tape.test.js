import t from 'tap'
import { writeImage } from '../../fixtures/media.js'
import { codes, convert, must, needs, SAMPLE, scratch, shell, verify } from '../../fixtures/helpers.js'

t.test('a tar tape of any block size is a source, and a tar can be written to one', needs('tar'), async (t) => {
  const at = scratch(t)
  const tar = shell(`tar c -C "${SAMPLE}" .`).bytes
  const label = Buffer.from('VOL1OLD'.padEnd(80))
  for (const size of [512, 3072, 10240]) {
    writeImage(`tape:${at('t.tap')}`, [
      label,
      null,
      ...Array.from({ length: Math.ceil(tar.length / size) }, (_, block) =>
        tar.subarray(block * size, (block + 1) * size),
      ),
      null,
      null,
    ])
    t.has(await verify(`tape:${at('t.tap')}`), { ok: true, format: 'xfdu' })
  }
  t.same(codes(await convert(SAMPLE, `tape:${at('t.tap')}`, { to: 'bag.tar' })), ['DESTINATION_EXISTS'])
  t.same(codes(await convert(SAMPLE, `tape:${at('t.tap')}`)), ['MEDIUM_UNPREPARED'])
  await must(convert(SAMPLE, `tape:${at('t.tap')}`, { to: 'bag.tar', force: true }))
  t.has(await verify(`tape:${at('t.tap')}`), { ok: true, format: 'bagit' })
})

import * as fs from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import { protect } from '#pipelines/jobs/protect'
import { repair } from '#pipelines/jobs/repair'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, convert, makeTree, must, noise, scratch } = h

t.test('parity', async (t) => {
  const at = scratch(t)
  const bytes = noise(8 * 2 ** 20 + 123)
  fs.writeFileSync(at('f'), bytes)
  const { parityBytes } = await protect(at('f'))
  t.ok(parityBytes > bytes.length * 0.05 && parityBytes < bytes.length * 0.06)
  const parity = fs.readFileSync(at('f.parity'))
  const spoil = (from, stretches) =>
    stretches.reduce((copy, [start, length]) => copy.fill(0xee, start, start + length), Buffer.from(from))
  const mended = async (file, parityFile = parity) => {
    makeTree(at(), { f: file, 'f.parity': parityFile })
    return (
      (await repair(at('f'))).ok &&
      fs.readFileSync(at('f')).equals(bytes) &&
      fs.readFileSync(at('f.parity')).equals(parity)
    )
  }
  const sectors = fc.sample(fc.noBias(fc.nat(2000)), { seed: 1, numRuns: 10 }).map((it) => [it * 4096, 4096])
  t.ok(await mended(spoil(bytes, [[1e6, 300_000]])), 'a burst')
  t.ok(await mended(spoil(bytes, sectors)), 'scattered sectors')
  t.ok(await mended(bytes.subarray(0, -200_000)), 'a lost end')
  t.ok(await mended(spoil(bytes, [[5e6, 50_000]]), spoil(parity, [[0, 60_000]])), 'with the parity damaged too')

  const random = fc.sample(fc.noBias(fc.nat(bytes.length - 1)), { seed: 2, numRuns: 30 })
  t.ok(
    await mended(
      spoil(
        bytes,
        random.map((it) => [it, 1]),
      ),
    ),
    'many different patterns of loss',
  )

  const ruined = spoil(bytes, [[1e6, 2e6]])
  fs.writeFileSync(at('f'), ruined)
  t.match(arcpipe(['repair', at('f')]), {
    status: 1,
    stderr: /BEYOND_REPAIR.*bytes \d+ to \d+|bytes \d+ to \d+.*BEYOND_REPAIR/,
  })
  t.ok(fs.readFileSync(at('f')).equals(ruined), 'beyond its reach, nothing changes')

  for (const size of [0, 1, 513]) {
    makeTree(at(), { [size]: noise(size) })
    await protect(at(`${size}`))
    fs.writeFileSync(at(`${size}`), noise(size, 9))
    t.ok((await repair(at(`${size}`))).ok && fs.readFileSync(at(`${size}`)).equals(noise(size)), `${size} bytes`)
  }

  await must(convert(h.SAMPLE, at('p.pax.zip'), { parity: 5 }))
  const streamed = fs.readFileSync(at('p.pax.zip.parity'))
  await protect(at('p.pax.zip'), { force: true })
  t.ok(streamed.equals(fs.readFileSync(at('p.pax.zip.parity'))), 'the stage gives what the command does')
})

t.test('an old parity file never costs a newer package', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { big: noise(2e6), small: 'one' })
  h.prepare('arcpipe convert in p.axf --parity; cp p.axf.parity old; echo two > in/small', at())
  t.match(h.shell('arcpipe convert in p.axf --force', at()).stderr, /p\.axf\.parity is removed/)
  const newer = fs.readFileSync(at('p.axf'))
  fs.renameSync(at('old'), at('p.axf.parity'))
  t.match(await repair(at('p.axf')), { ok: true, written: [at('p.axf.before-repair'), at('p.axf')] })
  t.ok(fs.readFileSync(at('p.axf.before-repair')).equals(newer))
})

import * as fs from 'node:fs'
import t from 'tap'
import { tapes } from '../../fixtures/media.js'
import { arcpipe, scratch } from '../../fixtures/helpers.js'

t.test('the drive benchmark', async (t) => {
  const at = scratch(t)
  const [place] = await tapes(at, ['B'])
  const flags = ['--size', '1MiB', '--block-sizes', '4KiB,64KiB', '--json']
  t.equal(arcpipe(['bench', place, ...flags]).status, 2, 'it overwrites a medium only with --force')
  for (const target of [place, at()]) {
    const { runs, recommendedBlockSize, simulated } = arcpipe([
      'bench',
      target,
      ...flags,
      '--force',
      '--report',
      at('page.html'),
    ]).json
    t.same(
      [
        runs.length,
        runs.every(({ bytes, rate }) => bytes === 2 ** 20 && rate > 0),
        [4096, 65536].includes(recommendedBlockSize),
        simulated,
      ],
      [8, true, true, false],
    )
  }
  t.equal(fs.readFileSync(at('page.html'), 'utf8').match(/<svg/g).length, 3)
  const [without, withBuffer] = arcpipe(['bench', 'sim:', '--json']).json.buffering
  t.ok(without.restarts > 5 * withBuffer.restarts)
  t.match(arcpipe(['bench', 'sim:']).stdout, /^SIMULATED/)
})

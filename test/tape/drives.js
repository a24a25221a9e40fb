// Runs inside the guest that with-tape.sh starts: the medium contract, through Linux's own st driver and GNU rmt.
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { mediumStatus } from '../fixtures/media.js'
import { arcpipe, contents, extract, must, prepare, SAMPLE, scratch, shell } from '../fixtures/helpers.js'
import { interruptWriting, mediumContract } from '../fixtures/medium-contract.js'

const here = fileURLToPath(new URL('.', import.meta.url))
Object.assign(process.env, { ARCPIPE_RSH: `${here}local-shell.sh`, ARCPIPE_RMT: '/usr/sbin/rmt-tar' })
t.setTimeout(1500_000)

// Drives 0 to 4 are tgt's, which can neither tell nor seek. The rest are drive.cjs, which can.
for (const number of [5, 6, 7, 8, 9]) prepare(`${here}attach.sh ${number} ${number === 9 ? 20 : 6} >/dev/null 2>&1`)

const RIGS = {
  'tgt, st': ['', 0],
  'tgt, rmt': ['localhost:', 2],
  'drive.cjs, st': ['', 5],
  'drive.cjs, rmt': ['localhost:', 7],
}
for (const [name, [host, number]] of Object.entries(RIGS)) {
  const places = [number, number + 1].map((drive) => `tape:${host}/dev/nst${drive}`)
  t.test(name, { timeout: 600_000 }, (t) => mediumContract(t, places, { tear: interruptWriting }))
}

for (const device of ['/dev/nst4', '/dev/nst9']) {
  t.test(`the command, and tar tapes, on ${device}`, { timeout: 600_000 }, async (t) => {
    const at = scratch(t)
    for (const blocks of [1, 20, 2048]) {
      prepare(`mt -f ${device} rewind; tar cf ${device} -b ${blocks} -C "${SAMPLE}" .`)
      await must(extract(`tape:${device}`, at(`${blocks}`)))
      t.same(contents(at(`${blocks}`)), contents(SAMPLE), `blocks of ${blocks * 512} bytes`)
    }
    const position = () => shell(`mt -f ${device} status`).stdout
    const before = position()
    await mediumStatus(`tape:${device}`)
    t.equal(position(), before, 'status does not move the tape')

    t.equal(
      arcpipe([
        'tape',
        'prepare',
        `tape:${device}`,
        '--label',
        'CLI',
        '--block-size',
        device.endsWith('9') ? '1MiB' : '512KiB',
        '--force',
      ]).status,
      0,
    )
    t.equal(arcpipe(['convert', `${SAMPLE}/data/day-1.csv`, '--plain', `tape:${device}`, '--verify']).status, 0)
    t.match(arcpipe(['list', `tape:${device}`]).stdout, /CLI .*1 object[^]*day-1\.csv/)
    const { runs } = arcpipe([
      'bench',
      `tape:${device}`,
      '--size',
      '1MiB',
      '--block-sizes',
      '64KiB',
      '--force',
      '--json',
    ]).json
    t.same(
      runs.map(({ bytes }) => bytes),
      Array(4).fill(2 ** 20),
    )
  })
}

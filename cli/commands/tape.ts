import type { Command } from 'commander'
import { parseMedium } from '../../lib/places/table.js'
import { formatSize, parseSize } from '../../lib/sizes.js'
import { indexMedium, mediumStatus, prepareMedium, type PrepareOptions } from '../../pipelines/media/operations.js'
import { examples, JSON_FLAG } from '../flags.js'
import { printMedium } from '../output/medium-text.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines, printNote } from '../output/terminal.js'

const PLACE = ['<place>', 'tape:/dev/nst0, tape:HOST:/dev/nst0, tape:FILE.tap, block:/dev/sdX, or a folder'] as const

function inWords([key, value]: [string, string | number | boolean]): string {
  const name = key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
  const answer = value ? 'yes' : 'no'
  return `${name.padEnd(16)} ${typeof value === 'boolean' ? answer : value}`
}

export function define(tape: Command): void {
  tape
    .description('Prepare, inspect and index AXF media.')
    .addHelpText(
      'after',
      examples(
        'arcpipe tape prepare tape:/dev/nst0 --label AB0001 --block-size 512KiB --capacity 18TB',
        'arcpipe tape status tape:/dev/nst0',
        'arcpipe tape index tape:/dev/nst0',
      ),
    )

  tape
    .command('prepare')
    .description("write a medium's label and identifier; one that was AXF before keeps its UUID")
    .argument(...PLACE)
    .requiredOption('--label <label>', 'its barcode, say')
    .option('--block-size <size>', 'from 4KiB (default: 256KiB)', parseSize)
    .option('--capacity <size>', 'never write more than this to it', parseSize)
    .option('--force', 'erase a medium that holds anything')
    .option(...JSON_FLAG)
    .action(async (place: string, flags: PrepareOptions & { json?: boolean }) => {
      const medium = await prepareMedium(parseMedium(place, true), { ...flags, notify: printNote })
      if (flags.json) printJson('stdout', { ok: true, medium })
      else
        printLines('stdout', [
          `Prepared ${place} as ${medium.label} (${medium.uuid}), with blocks of ${formatSize(medium.blockSize)}`,
        ])
    })

  tape
    .command('status')
    .description('show the state of a drive or medium, without moving the tape')
    .argument(...PLACE)
    .option(...JSON_FLAG)
    .action(async (place: string, { json }: { json?: boolean }) => {
      const { medium, ...status } = await mediumStatus(parseMedium(place))
      const facts = Object.entries({ ...status, ...medium }).filter(([, value]) => value !== undefined)
      if (json) printJson('stdout', { ok: true, ...status, medium })
      else printLines('stdout', facts.map(inWords))
    })

  tape
    .command('index')
    .description('scan a medium, and write a fresh index if its last is absent or wrong')
    .argument(...PLACE)
    .option(...JSON_FLAG)
    .action(async (place: string, flags: { json?: boolean }) => {
      const listing = await interruptibly((signal) => indexMedium(parseMedium(place), { signal }))
      printMedium(listing, flags, false)
      if (!flags.json) printLines('stdout', [listing.wroteIndex ? 'Wrote a fresh index.' : 'It needs no new index.'])
    })
}

import type { Command } from 'commander'
import { parseSize } from '../../lib/sizes.js'
import { bench, type BenchOptions } from '../../pipelines/drive-bench/bench.js'
import * as present from '../../pipelines/drive-bench/present.js'
import { examples, JSON_FLAG, REPORT_FLAG } from '../flags.js'
import { interruptibly } from '../signals.js'
import { printFinding } from '../output/reporting.js'
import { tableLines } from '../output/table.js'
import { printJson, printLines, printNote } from '../output/terminal.js'

const parseBlockSizes = (text: string): number[] => text.split(',').map(parseSize)

export function define(command: Command): void {
  command
    .description('Measure write and read rates over a range of block sizes, and recommend one.')
    .argument('<place>', 'a tape, block device, file, folder or socket; or sim: for a simulated drive')
    .option(
      '--size <size>',
      'how much to move in each run; give a real drive 20GB or more (default: 256MiB)',
      parseSize,
    )
    .option('--block-sizes <list>', 'separated by commas (default: 32KiB to 1MiB)', parseBlockSizes)
    .option('--buffer <size>', 'the buffer stage before a simulated drive (default: 4GiB)', parseSize)
    .option('--force', 'erase a medium that holds anything, and replace a report')
    .option(...REPORT_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples(
        'arcpipe bench tape:/dev/nst0 --size 20GB --force --report drive.html',
        'arcpipe bench sim:native=300MB,lowest=100MB,buffer=256MiB,restart=3,source=50MB',
      ),
    )
    .action(measure)
}

async function measure(place: string, flags: BenchOptions & { json?: boolean }): Promise<void> {
  const result = await interruptibly((signal) =>
    bench(place, { ...flags, signal, onNotice: printNote, onFinding: printFinding }),
  )
  if (flags.json) return printJson('stdout', result)
  printLines('stdout', [
    ...(result.simulated ? [present.SIMULATED] : []),
    ...tableLines(present.runRows(result)),
    ...(result.buffering ? ['', ...tableLines(present.bufferingRows(result))] : []),
    '',
    ...result.notes,
    `Recommended block size: ${present.blockName(result.recommendedBlockSize)}`,
  ])
}

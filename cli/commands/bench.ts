import type { Command } from 'commander'
import { ArcpipeError } from '../../lib/errors.js'
import { parsePlace } from '../../lib/places/table.js'
import { parseSize } from '../../lib/sizes.js'
import * as present from '../../pipelines/drive-bench/present.js'
import { isModel, simulatedBenchmark } from '../../pipelines/drive-bench/simulation.js'
import { sweep } from '../../pipelines/drive-bench/sweep.js'
import { csvLines } from '../../pipelines/reports/csv.js'
import { prepareReports } from '../../pipelines/reports/files.js'
import { examples, JSON_FLAG, REPORT_FLAG } from '../flags.js'
import { interruptibly } from '../signals.js'
import { tableLines } from '../output/table.js'
import { printJson, printLines, printNote } from '../output/terminal.js'

interface BenchFlags {
  size?: number
  blockSizes?: number[]
  buffer?: number
  force?: boolean
  json?: boolean
  report?: string[]
}

function parseBlockSizes(text: string): number[] {
  const sizes = text.split(',').map(parseSize)
  if (sizes.every((size) => size >= 512 && size < 16 * 2 ** 20)) return sizes
  throw new ArcpipeError('USAGE', undefined, 'each block size must be at least 512, and under 16MiB')
}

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
    .action(bench)
}

async function bench(place: string, flags: BenchFlags): Promise<void> {
  const { report = [], force, size, blockSizes, buffer } = flags
  const writeReports = await prepareReports(report, [], force)
  const result = isModel(place)
    ? simulatedBenchmark(place, { size, blockSizes }, buffer)
    : await interruptibly((signal) => sweep(parsePlace(place), { size, blockSizes, force, signal, notify: printNote }))
  const json = (): object => ({ ok: true, ...result })
  await writeReports({ json, html: () => present.benchmarkPage(result), csv: () => csvLines(present.runRows(result)) })
  if (flags.json) return printJson('stdout', json())
  printLines('stdout', [
    ...(result.simulated ? [present.SIMULATED] : []),
    ...tableLines(present.runRows(result)),
    ...(result.buffering ? ['', ...tableLines(present.bufferingRows(result))] : []),
    '',
    ...result.notes,
    `Recommended block size: ${present.blockName(result.recommendedBlockSize)}`,
  ])
}

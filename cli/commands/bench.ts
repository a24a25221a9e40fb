import type { Command } from 'commander'
import { ArcpipeError } from '../../lib/errors.js'
import { parseSize } from '../../lib/sizes.js'
import { examples, JSON_FLAG, REPORT_FLAG } from '../flags.js'
import { interruptibly } from '../signals.js'
import { tableLines } from '../output/table.js'
import { printJson, printLines } from '../output/terminal.js'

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

export function addBench(program: Command): void {
  program
    .command('bench')
    .summary('measure a drive over a range of block sizes')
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
  const [{ sweep }, { simulatedBenchmark }, present, { checkReportPaths, writeReports }, { csvLines }] =
    await Promise.all([
      import('../../pipelines/drive-bench/sweep.js'),
      import('../../pipelines/drive-bench/simulation.js'),
      import('../../pipelines/drive-bench/present.js'),
      import('../../pipelines/reports/files.js'),
      import('../../pipelines/reports/csv.js'),
    ])
  const { report = [], force, size, blockSizes, buffer } = flags
  await checkReportPaths(report, [], force)
  const notify = (message: string): void => printLines('stderr', [`note: ${message}`])
  const result = place.startsWith('sim:')
    ? simulatedBenchmark(place, { size, blockSizes }, buffer)
    : await interruptibly((signal) => sweep(place, { size, blockSizes, force, signal, notify }))
  const json = (): object => ({ ok: true, ...result })
  await writeReports(
    report,
    { json, html: () => present.benchmarkPage(result), csv: () => csvLines(present.runRows(result)) },
    force,
  )
  if (flags.json) return printJson('stdout', json())
  printLines('stdout', [
    ...(result.simulated ? [present.SIMULATED] : []),
    ...tableLines(present.runRows(result)),
    ...(result.buffering ? ['', ...tableLines(present.bufferingRows(result))] : []),
    ...['', ...result.notes, `Recommended block size: ${present.blockName(result.recommendedBlockSize)}`],
  ])
}

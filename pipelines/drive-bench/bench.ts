/** The benchmark of a drive, real or simulated, with its records. */
import { ArcpipeError, type Finding } from '../../lib/errors.js'
import { parsePlace } from '../../lib/places/table.js'
import { csvLines } from '../reports/csv.js'
import { prepareReports } from '../reports/files.js'
import { benchmarkPage, runRows } from './present.js'
import { isModel, simulatedBenchmark } from './simulation.js'
import { sweep, type Benchmark } from './sweep.js'

export interface BenchOptions {
  /** Bytes in each run. */
  size?: number
  blockSizes?: number[]
  /** The buffer stage before a simulated drive. */
  buffer?: number
  /** Erase a medium that holds anything, and replace a report. */
  force?: boolean
  report?: string[]
  signal?: AbortSignal
  onNotice?: (message: string) => void
  /** Hears each of the drive's alerts, also if the benchmark then fails. */
  onFinding?: (finding: Finding) => void
}

export async function bench(place: string, options: BenchOptions): Promise<Benchmark & { ok: true }> {
  const { report = [], force, size, blockSizes, buffer, signal, onNotice: notify } = options
  if (blockSizes && !(blockSizes.length > 0 && blockSizes.every((it) => it >= 512 && it < 16 * 2 ** 20)))
    throw new ArcpipeError('USAGE', undefined, 'each block size must be at least 512, and under 16MiB')
  const writeReports = await prepareReports(report, [], force)
  const measured = isModel(place)
    ? simulatedBenchmark(place, { size, blockSizes }, buffer)
    : await sweep(parsePlace(place), { size, blockSizes, force, signal, notify, report: options.onFinding })
  const result = { ok: true as const, ...measured }
  await writeReports({
    json: () => result,
    html: () => benchmarkPage(measured),
    csv: () => csvLines(runRows(measured)),
  })
  return result
}

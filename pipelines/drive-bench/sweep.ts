/** Measures write and read rates over a range of block sizes. */
import { randomBytes } from 'node:crypto'
import { ArcpipeError, type Finding } from '../../lib/errors.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { BlockTooLarge } from '../../lib/places/drives/drive.js'
import type { Place, Probe } from '../../lib/places/place.js'
import { formatSize } from '../../lib/sizes.js'
import { contextOf, type Context } from '../../lib/streams/stage.js'
import { Ledger } from '../reports/report.js'
import { openProbe } from './targets.js'

export const DATA_KINDS = ['incompressible', 'compressible'] as const

/** Rates are in bytes a second. */
export interface Run {
  blockSize: number
  data: (typeof DATA_KINDS)[number]
  direction: 'write' | 'read'
  bytes: number
  seconds: number
  rate: number
  /** Transfers that took over a quarter of a second. */
  stalls: number
  longestStall: number
  /** Seconds from the start, and the rate since the sample before. */
  samples: [number, number][]
}

export interface Benchmark {
  place: string
  kind: string
  simulated: boolean
  notes: string[]
  /** The drive's alerts. */
  findings?: Finding[]
  runs: Run[]
  recommendedBlockSize: number
  /** For a simulated drive: an uneven source, with and without the buffer stage. */
  buffering?: { buffer: number; seconds: number; restarts: number; samples: [number, number][] }[]
}

export interface SweepOptions extends Context {
  /** Bytes in each run. */
  size?: number
  blockSizes?: number[]
  force?: boolean
}

export const DEFAULT_BLOCK_SIZES = [32, 64, 128, 256, 512, 1024].map((kibibytes) => kibibytes * 1024)
const DEFAULT_SIZE = 256 * 2 ** 20
const STALL_SECONDS = 0.25
const SAMPLES = 48

/** Far longer than a drive's compression window, so that going round it again repeats nothing that it can see. */
function dataOf(kind: Run['data'], length: number): Buffer {
  const data = randomBytes(length)
  // Three fifths of each stretch are zeros, for about the 2.5:1 that drive makers assume.
  if (kind === 'compressible') for (let at = 0; at < length; at += 320) data.fill(0, at, Math.min(length, at + 192))
  return data
}

/** The flush is counted: a rate that leaves it out is that of a cache. */
async function measure(
  transfer: () => Promise<number>,
  total: number,
  signal?: AbortSignal,
  flush?: () => Promise<void>,
): Promise<Omit<Run, 'blockSize' | 'data' | 'direction'>> {
  const now = (): number => performance.now() / 1000
  const start = now()
  const run = { bytes: 0, stalls: 0, longestStall: 0, samples: [] as [number, number][] }
  let mark = { time: start, bytes: 0 }
  for (let last = start; run.bytes < total; last = now()) {
    const count = await transfer()
    if (count === 0) break
    signal?.throwIfAborted()
    run.bytes += count
    if (now() - last > STALL_SECONDS)
      Object.assign(run, { stalls: run.stalls + 1, longestStall: Math.max(run.longestStall, now() - last) })
    if (run.bytes - mark.bytes < total / SAMPLES) continue
    run.samples.push([now() - start, (run.bytes - mark.bytes) / (now() - mark.time)])
    mark = { time: now(), bytes: run.bytes }
  }
  await flush?.()
  const seconds = now() - start
  return { ...run, seconds, rate: run.bytes / seconds }
}

async function runsAt(
  target: Probe,
  blockSize: number,
  data: Run['data'],
  { size = DEFAULT_SIZE, signal }: SweepOptions,
): Promise<Run[]> {
  const { write, read, flush } = target
  const blocks = Math.ceil((16 * 2 ** 20) / blockSize)
  const pool = dataOf(data, blocks * blockSize)
  const runs: Run[] = []
  let turn = 0
  const next = (): Buffer => pool.subarray((turn % blocks) * blockSize, ((turn++ % blocks) + 1) * blockSize)
  for (const [direction, transfer] of [
    ['write', write],
    ['read', read],
  ] as const) {
    if (!transfer) continue
    await target.rewind()
    const measured = await measure(
      () => transfer(next()),
      runs[0]?.bytes ?? size,
      signal,
      direction === 'write' ? flush : undefined,
    )
    if (measured.bytes > 0) runs.push({ blockSize, data, direction, ...measured })
  }
  return runs
}

/** The smallest block size within 5% of the best, since each file on a tape wastes about a block and a half. */
export function recommend(runs: readonly Run[]): number {
  const sizes = [...new Set(runs.map(({ blockSize }) => blockSize))].sort((a, b) => a - b)
  const scores = sizes.map((size) =>
    Math.min(...runs.filter((run) => run.blockSize === size && run.data === 'incompressible').map(({ rate }) => rate)),
  )
  return sizes[scores.findIndex((score) => score >= 0.95 * Math.max(...scores))] ?? 0
}

export async function sweep(place: Place, options: SweepOptions = {}): Promise<Benchmark> {
  const { blockSizes = DEFAULT_BLOCK_SIZES, force = false, notify, size = DEFAULT_SIZE } = options
  const cleanup = new Cleanup()
  const ledger = new Ledger(options.report)
  try {
    const target = await openProbe(place, force, { ...contextOf(options), cleanup, onAlert: ledger.add })
    const runs: Run[] = []
    const notes = target.note ? [target.note] : []
    for (const blockSize of blockSizes) {
      notify?.(`blocks of ${formatSize(blockSize)}`)
      try {
        const own: Run[] = []
        for (const data of DATA_KINDS) own.push(...(await runsAt(target, blockSize, data, options)))
        runs.push(...own)
      } catch (error) {
        if (!(error instanceof BlockTooLarge)) throw error
        notes.push(`The drive, or its adapter, does not take blocks of ${formatSize(blockSize)}.`)
      }
    }
    if (runs.length === 0)
      throw new ArcpipeError('WRITE_FAILED', place.label, ['no data could be moved', ...notes].join('. '))
    if (runs.some(({ bytes }) => bytes < size))
      notes.push('Some runs are shorter than --size: the medium or the stream ended first.')
    return {
      place: place.label,
      kind: target.kind,
      simulated: false,
      notes,
      // Closing the drive adds to these.
      findings: ledger.findings,
      runs,
      recommendedBlockSize: recommend(runs),
    }
  } finally {
    await cleanup.run()
  }
}

/** A model of a streaming tape drive, run in simulated time. Nothing here is a measurement. */
import { ArcpipeError } from '../../lib/errors.js'
import { formatSize, parseSize } from '../../lib/sizes.js'
import { DEFAULT_MARKS, Watermarks } from '../../lib/streams/watermarks.js'
import { DATA_KINDS, DEFAULT_BLOCK_SIZES, recommend, type Benchmark, type Run, type SweepOptions } from './sweep.js'

interface Model {
  /** Bytes a second. The drive slows down to match its host, but no further than `lowest`. */
  native: number
  lowest: number
  /** The drive's own buffer. */
  buffer: number
  /** Seconds to stop, wind back and come up to speed. */
  restart: number
  /** The source's mean rate. It comes in bursts. */
  source: number
}

const DEFAULTS: Model = { native: 300e6, lowest: 100e6, buffer: 256 * 2 ** 20, restart: 3, source: 50e6 }
const STEP = 0.01
const SECONDS_PER_COMMAND = 0.0004
const LINK_RATE = 600e6
const COMPRESSION = 2.5

const PREFIX = 'sim:'

/** Whether the benchmark's argument describes a model, and so is no place. */
export const isModel = (argument: string): boolean => argument.startsWith(PREFIX)

function modelOf(description: string): Model {
  const model = { ...DEFAULTS }
  for (const setting of description.slice(PREFIX.length).split(',').filter(Boolean)) {
    const [key = '', value = ''] = setting.split('=')
    const parse = key === 'restart' ? parseFloat : parseSize
    const number = Object.hasOwn(model, key) ? parse(value) : NaN
    if (!(number > 0))
      throw new ArcpipeError(
        'USAGE',
        description,
        `write it as sim:native=300MB,lowest=100MB,buffer=256MiB,restart=3,source=50MB`,
      )
    model[key as keyof Model] = number
  }
  return model
}

/** The buffer in front of the drive follows the same marks as the buffer stage does. */
function simulate(
  model: Model,
  total: number,
  sourceRate: (time: number) => number,
  hostRate: number,
  stageSize: number,
): { seconds: number; restarts: number; samples: [number, number][] } {
  const marks = new Watermarks(stageSize * DEFAULT_MARKS.high, stageSize * DEFAULT_MARKS.low)
  const step = Math.max(STEP, total / Math.min(model.source, model.native) / 2e5)
  const samples: [number, number][] = []
  const every = Math.max(1, Math.round(total / Math.min(hostRate, model.native, sourceRate(0)) / step / 240))
  let made = 0
  let staged = 0
  let held = 0
  let onTape = 0
  let sampled = 0
  let restarts = 0
  let readyAt = 0
  let isRunning = false
  let tick = 0
  while (onTape < total - 1) {
    const time = ++tick * step
    const fresh = Math.min(total - made, sourceRate(time) * step, Math.max(stageSize, hostRate * step) - staged)
    made += fresh
    staged += fresh
    const passed =
      made >= total || stageSize === 0 || marks.shouldDrain(staged)
        ? Math.min(staged, hostRate * step, model.buffer - held)
        : 0
    staged -= passed
    held += passed
    const isLast = made >= total && staged <= 0
    isRunning ||= time >= readyAt && (held >= model.buffer / 2 || isLast)
    const speed = Math.min(
      model.native,
      Math.max(model.lowest, isLast || held > model.buffer / 2 ? model.native : passed / step),
    )
    const written = isRunning ? Math.min(held, speed * step) : 0
    held -= written
    onTape += written
    if (isRunning && held <= 0 && !isLast && written < speed * step * 0.999) {
      isRunning = false
      readyAt = time + model.restart
      restarts++
    }
    if (tick % every === 0) samples.push([time, (onTape - sampled) / (every * step)])
    if (tick % every === 0) sampled = onTape
  }
  return { seconds: tick * step, restarts, samples }
}

export function simulatedBenchmark(
  place: string,
  { size = 20e9, blockSizes = DEFAULT_BLOCK_SIZES }: SweepOptions,
  stageSize = 4 * 2 ** 30,
): Benchmark {
  const model = modelOf(place)
  const runs = blockSizes.flatMap((blockSize) =>
    DATA_KINDS.flatMap((data) => {
      const gain = data === 'compressible' ? COMPRESSION : 1
      const hostRate = blockSize / (SECONDS_PER_COMMAND + blockSize / LINK_RATE)
      const { seconds, restarts, samples } = simulate(
        { ...model, native: model.native * gain, lowest: model.lowest * gain },
        size,
        () => hostRate,
        hostRate,
        0,
      )
      const run = {
        blockSize,
        data,
        bytes: size,
        seconds,
        rate: size / seconds,
        stalls: restarts,
        longestStall: restarts && model.restart,
        samples,
      }
      return (['write', 'read'] as const).map((direction): Run => ({ ...run, direction }))
    }),
  )
  // One second of data at four times the mean rate, then three of none: a source with runs of small files.
  const uneven = (time: number): number => (time % 4 < 1 ? 4 * model.source : 0)
  const { native, lowest, buffer, restart, source } = model
  return {
    place,
    kind: 'simulated drive',
    simulated: true,
    runs,
    recommendedBlockSize: recommend(runs),
    notes: [
      `The model: ${native / 1e6} MB/s native and ${lowest / 1e6} MB/s at the lowest, a buffer of ${formatSize(buffer)}, ${restart} s a restart, and ${SECONDS_PER_COMMAND * 1000} ms a block. It reads as it writes.`,
      `The uneven source gives ${source / 1e6} MB/s on average, in bursts.`,
    ],
    buffering: [0, stageSize].map((it) => ({ buffer: it, ...simulate(model, size, uneven, LINK_RATE, it) })),
  }
}

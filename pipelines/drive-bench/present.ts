/** A benchmark as rows, and as one page. */
import { banner, facts, page, table } from '../reports/html.js'
import { formatSize } from '../../lib/sizes.js'
import { timestamp } from '../../lib/text/time.js'
import { VERSION } from '../../lib/installed/version.js'
import { ratePlot } from './plot.js'
import { DATA_KINDS, type Benchmark, type Run } from './sweep.js'

export const blockName = (size: number): string => formatSize(size).replace('.0', '')

export const SIMULATED = 'SIMULATED: these figures come from a model, and no drive was measured.'

/** A heading, then one row for each block size and kind of data. */
export function runRows({ runs }: Benchmark): string[][] {
  const firsts = runs.filter((run, at) => run.blockSize !== runs[at - 1]?.blockSize || run.data !== runs[at - 1]?.data)
  const rows = firsts.map(({ blockSize, data }) => {
    const pair = runs.filter((run) => run.blockSize === blockSize && run.data === data)
    const rate = (direction: Run['direction']): string =>
      pair.filter((run) => run.direction === direction).map((run) => (run.rate / 1e6).toFixed(1))[0] ?? '-'
    const longest = Math.max(...pair.map(({ longestStall }) => longestStall))
    return [
      blockName(blockSize),
      data,
      rate('write'),
      rate('read'),
      String(pair.reduce((sum, { stalls }) => sum + stalls, 0)),
      longest > 0 ? `${longest.toFixed(1)} s` : '-',
    ]
  })
  return [['block', 'data', 'write MB/s', 'read MB/s', 'stalls', 'longest'], ...rows]
}

const bufferName = (size: number): string => (size > 0 ? `buffer of ${blockName(size)}` : 'no buffer stage')

export const bufferingRows = ({ buffering = [] }: Benchmark): string[][] => [
  ['uneven source (simulated)', 'restarts', 'seconds'],
  ...buffering.map(({ buffer, restarts, seconds }) => [bufferName(buffer), String(restarts), seconds.toFixed(0)]),
]

function htmlTable(heading: string, [names = [], ...rows]: string[][], words: number): Iterable<string> {
  return table(
    heading,
    Object.fromEntries(names.map((name, at) => [name, at < words ? 'word' : 'number'])),
    rows.map((cells) => ({ cells })),
  )
}

export function benchmarkPage(benchmark: Benchmark): Iterable<string> {
  const { place, kind, simulated, notes, runs, recommendedBlockSize, buffering } = benchmark
  const sizes = [...new Set(runs.map(({ blockSize }) => blockSize))]
  const directions = [...new Set(runs.map(({ direction }) => direction))]
  const mark = simulated ? ' (simulated)' : ''
  const byBlock = DATA_KINDS.flatMap((data, colour) =>
    directions.map((direction) => ({
      label: `${direction}, ${data}`,
      colour,
      dashed: direction === 'read',
      points: runs
        .filter((run) => run.data === data && run.direction === direction)
        .map((run): [number, number] => [sizes.indexOf(run.blockSize), run.rate]),
    })),
  )
  const overTime = directions.map((direction) => {
    const series = runs
      .filter((run) => run.data === 'incompressible' && run.direction === direction)
      .map((run) => ({ label: blockName(run.blockSize), points: run.samples }))
    return ratePlot(
      `${direction === 'write' ? 'Write' : 'Read'} rate against time, incompressible data${mark}`,
      series,
      'seconds',
    )
  })
  const buffered = buffering?.map(({ buffer, samples }) => ({ label: bufferName(buffer), points: samples }))
  return page(
    `Benchmark of ${place}`,
    simulated ? banner('note', SIMULATED) : '',
    banner(
      'good',
      `Recommended block size: ${blockName(recommendedBlockSize)}, the smallest within 5% of the best rate.`,
    ),
    facts({
      Kind: kind,
      'Each run': formatSize(Math.max(...runs.map(({ bytes }) => bytes))),
      Notes: notes.join(' '),
      Finished: timestamp(),
      By: `arcpipe ${VERSION}`,
    }),
    '<div class="plots">',
    ratePlot(`Rate against block size${mark}`, byBlock, 'block size', sizes.map(blockName)),
    overTime,
    buffered ? ratePlot('Rate onto tape from an uneven source (simulated)', buffered, 'seconds') : '',
    '</div>\n',
    buffering ? htmlTable('What the buffer stage saves', bufferingRows(benchmark), 1) : '',
    htmlTable(`Runs${mark}`, runRows(benchmark), 2),
  )
}

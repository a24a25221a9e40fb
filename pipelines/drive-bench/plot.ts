/** A line plot, as SVG. */
import { escapeHtml } from '../reports/html.js'

export interface Series {
  label: string
  points: [number, number][]
  dashed?: boolean
  colour?: number
}

/** Okabe and Ito's colours, which people with colour blindness can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000']
const WIDTH = 560
const HEIGHT = 290
const LEFT = 58
const RIGHT = 22
const TOP = 12
const BOTTOM = 42

/** Round numbers from 0 to just past `most`. */
function ticksTo(most: number): number[] {
  const unit = 10 ** Math.floor(Math.log10((most || 1) / 5))
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => most / size <= 6) ?? unit
  return Array.from({ length: Math.max(1, Math.ceil(most / step)) + 1 }, (_, at) => Number((at * step).toPrecision(6)))
}

/** Rates go up the side, in MB/s. With `names`, each x is an index into them. */
export function ratePlot(
  caption: string,
  series: readonly Series[],
  xLabel: string,
  names?: readonly string[],
): string {
  const points = series.flatMap((it) => it.points)
  const xs = names?.map((_, at) => at) ?? ticksTo(Math.max(0, ...points.map(([x]) => x)))
  const ys = ticksTo(Math.max(0, ...points.map(([, y]) => y / 1e6)))
  const x = (value: number): string => (LEFT + (value / (xs.at(-1) || 1)) * (WIDTH - LEFT - RIGHT)).toFixed(1)
  const y = (value: number): string =>
    (HEIGHT - BOTTOM - (value / (ys.at(-1) || 1)) * (HEIGHT - BOTTOM - TOP)).toFixed(1)
  const stroke = ({ dashed, colour }: Series, at: number): string =>
    `stroke="${COLOURS[(colour ?? at) % COLOURS.length]}" stroke-width="2" fill="none"${dashed ? ' stroke-dasharray="6 4"' : ''}`
  const perRow = series.some(({ label }) => label.length > 12) ? 2 : 4
  const parts = [
    ...ys.map(
      (tick) =>
        `<path d="M${LEFT} ${y(tick)}H${WIDTH - RIGHT}" stroke="#dde2e8"/><text x="${LEFT - 6}" y="${y(tick)}" dy="4" text-anchor="end">${tick}</text>`,
    ),
    ...xs.map(
      (tick) => `<text x="${x(tick)}" y="${HEIGHT - BOTTOM + 16}" text-anchor="middle">${names?.[tick] ?? tick}</text>`,
    ),
    `<text x="${(WIDTH + LEFT) / 2}" y="${HEIGHT - 8}" text-anchor="middle">${xLabel}</text>`,
    `<text transform="translate(12 ${HEIGHT / 2 - 15}) rotate(-90)" text-anchor="middle">MB/s</text>`,
    ...series.map((it, at) => {
      const dots = names
        ? it.points
            .map(([a, b]) => `<circle cx="${x(a)}" cy="${y(b / 1e6)}" r="2" ${stroke({ ...it, dashed: false }, at)}/>`)
            .join('')
        : ''
      const left = LEFT + (at % perRow) * ((WIDTH - LEFT) / perRow)
      const top = HEIGHT + 12 + Math.floor(at / perRow) * 18
      const key = `<path d="M${left} ${top}h24" ${stroke(it, at)}/><text x="${left + 30}" y="${top + 4}">${escapeHtml(it.label)}</text>`
      return `<polyline points="${it.points.map(([a, b]) => `${x(a)},${y(b / 1e6)}`).join(' ')}" ${stroke(it, at)}/>${dots}${key}`
    }),
  ]
  const height = HEIGHT + 8 + Math.ceil(series.length / perRow) * 18
  return `<figure><figcaption>${escapeHtml(caption)}</figcaption><svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${escapeHtml(caption)}">${parts.join('')}</svg></figure>\n`
}

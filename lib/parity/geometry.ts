/**
 * A file is protected in groups. A group's bytes are cut into rows, and each row into cells. One cell from each
 * row makes a stripe, which Reed-Solomon extends by a few parity cells. See docs/recovery.md for the layout.
 */
import { ArcpipeError } from '../errors.js'

export const DEFAULT_PERCENT = 5

/** Every group is at least this long, unless the whole file is shorter, and less than twice as long. */
export const GROUP_SIZE = 40 * 2 ** 20

export interface Code {
  dataRows: number
  parityRows: number
}

export interface Geometry extends Code {
  cellSize: number
  /** Cells in each row, and so stripes in the group. */
  columns: number
}

export function codeFor(percent: number): Code {
  if (!(percent >= 1 && percent <= 100))
    throw new ArcpipeError('USAGE', undefined, 'parity must be from 1 to 100 per cent')
  const parityRows = percent < 2 ? 2 : 4
  return { parityRows, dataRows: Math.round((100 * parityRows) / percent) }
}

/** A cell is a disk sector, but smaller in a small file, so that there are stripes enough to share the damage. */
export function geometryFor(code: Code, length: number): Geometry {
  const cellSize = Math.min(4096, Math.max(512, 2 ** Math.floor(Math.log2(length / code.dataRows / 32))))
  return { ...code, cellSize, columns: Math.max(1, Math.ceil(length / code.dataRows / cellSize)) }
}

export const rowSize = ({ cellSize, columns }: Geometry): number => cellSize * columns

/** Each row is turned by its own amount, so that damage at even steps does not fall on one stripe. */
export const cellOf = ({ columns }: Geometry, row: number, stripe: number): number =>
  row * columns + ((stripe + ((Math.imul(row * row, 0x9e3779b1) >>> 8) % columns)) % columns)

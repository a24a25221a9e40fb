/** The stripes of one group, and how the code is laid over them. */
import { crc32 } from 'node:zlib'
import { asBuffer } from '../streams/bytes.js'
import { cellOf, rowSize, type Geometry } from './geometry.js'
import { reedSolomon, SLAB_SIZE, type Solver } from './reed-solomon.js'

/** A group's rows: the data, filled out with zeros, and then the parity. */
export class Rows {
  constructor(
    readonly geometry: Geometry,
    readonly bytes: Buffer,
  ) {}

  get parity(): Buffer {
    return this.bytes.subarray(this.geometry.dataRows * rowSize(this.geometry), this.#rows * rowSize(this.geometry))
  }

  get #rows(): number {
    return this.geometry.dataRows + this.geometry.parityRows
  }

  cell(number: number): Buffer {
    return this.bytes.subarray(number * this.geometry.cellSize, (number + 1) * this.geometry.cellSize)
  }

  /** Of the cells in a range of rows. */
  crcs(from = 0, to = this.#rows): Buffer {
    const { columns } = this.geometry
    const crcs = Buffer.alloc(4 * (to - from) * columns)
    for (let at = 0; at < crcs.length / 4; at++) crcs.writeUInt32LE(crc32(this.cell(from * columns + at)), 4 * at)
    return crcs
  }

  /** Of a range of stripes. */
  computeParity(from: number, to: number): void {
    const { dataRows } = this.geometry
    const stripes = Array.from({ length: to - from }, (_, at) => from + at)
    const isData = Array.from({ length: this.#rows }, (_, row) => row < dataRows)
    this.#solve(stripes, isData, reedSolomon().encoder(this.geometry))
  }

  /** Rebuilds the data cells among `bad`. Returns those whose stripes have lost too much. */
  mend(bad: ReadonlySet<number>): number[] {
    const { columns, dataRows, parityRows } = this.geometry
    const byPattern = new Map<string, { isSound: boolean[]; stripes: number[] }>()
    const lost: number[] = []
    for (let stripe = 0; stripe < columns; stripe++) {
      const cells = Array.from({ length: this.#rows }, (_, row) => cellOf(this.geometry, row, stripe))
      const isSound = cells.map((cell) => !bad.has(cell))
      const damaged = cells.slice(0, dataRows).filter((cell) => bad.has(cell))
      if (isSound.filter((it) => !it).length > parityRows) lost.push(...damaged)
      else if (damaged.length > 0 && !byPattern.get(isSound.join())?.stripes.push(stripe))
        byPattern.set(isSound.join(), { isSound, stripes: [stripe] })
    }
    for (const { isSound, stripes } of byPattern.values()) {
      this.#solve(stripes, isSound, reedSolomon().mender(this.geometry, isSound))
    }
    return lost.sort((a, b) => a - b)
  }

  /** Gathers the known rows of some stripes, lets the codec fill in the others, and puts those back. */
  #solve(stripes: readonly number[], isKnown: readonly boolean[], solver: Solver): void {
    const { cellSize } = this.geometry
    const most = Math.max(1, Math.floor(SLAB_SIZE / this.#rows / cellSize))
    for (let first = 0; first < stripes.length; first += most) {
      const some = stripes.slice(first, first + most)
      const length = this.#rows * some.length * cellSize
      const forCells = (known: boolean, copy: (cell: Buffer, at: number) => void): void =>
        isKnown.forEach((it, row) => {
          if (it === known)
            some.forEach((stripe, at) =>
              copy(this.cell(cellOf(this.geometry, row, stripe)), (row * some.length + at) * cellSize),
            )
        })
      const input = reedSolomon().slab(length)
      forCells(true, (cell, at) => input.fill(cell, at, at + cellSize))
      const output = solver(length)
      forCells(false, (cell, at) => output.copy(cell, 0, at, at + cellSize))
    }
  }
}

export const parityTask = {
  name: 'parity',
  run: ({ geometry, memory, from }: { geometry: Geometry; memory: Uint8Array; from: number }): void =>
    new Rows(geometry, asBuffer(memory)).computeParity(from, geometry.columns),
}

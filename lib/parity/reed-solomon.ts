/**
 * Reed-Solomon over GF(256), by the Rust crate reed-solomon-erasure as WebAssembly. We call the module itself: the
 * package's wrapper frees the flags of `reconstruct` a second time, and later calls then fail at random.
 */
import { packageOnDemand } from '../installed/packages.js'
import type { Code } from './geometry.js'

/** Each call inverts a matrix, so many stripes go in one: side by side, they are one stripe of longer cells. */
export const SLAB_SIZE = 4 * 2 ** 20

interface Exports {
  memory: { buffer: ArrayBuffer }
  __wbindgen_malloc(length: number): number
  encode(slab: number, length: number, dataRows: number, parityRows: number): number
  reconstruct(slab: number, length: number, dataRows: number, parityRows: number, flags: number, rows: number): number
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object
  Instance: new (module: object) => { exports: Exports }
}

/** Fills in the missing rows of the slab, which is `length` bytes long, and gives it. */
export type Solver = (length: number) => Buffer

const wasmBytes = packageOnDemand<Uint8Array>('reed-solomon')

class ReedSolomon {
  readonly #wasm: Exports
  readonly #slab: number

  constructor() {
    this.#wasm = new WebAssembly.Instance(new WebAssembly.Module(wasmBytes())).exports
    this.#slab = this.#wasm.__wbindgen_malloc(SLAB_SIZE)
  }

  /** Rows of equal length, one after another. A view of it lasts until the next call, which may move the memory. */
  slab(length: number): Buffer {
    return Buffer.from(this.#wasm.memory.buffer, this.#slab, length)
  }

  encoder({ dataRows, parityRows }: Code): Solver {
    return (length) => this.#checked(this.#wasm.encode(this.#slab, length, dataRows, parityRows), length)
  }

  mender({ dataRows, parityRows }: Code, isSound: readonly boolean[]): Solver {
    return (length) => {
      const flags = this.#wasm.__wbindgen_malloc(isSound.length)
      new Uint8Array(this.#wasm.memory.buffer, flags).set(isSound.map(Number))
      const result = this.#wasm.reconstruct(this.#slab, length, dataRows, parityRows, flags, isSound.length)
      return this.#checked(result, length)
    }
  }

  #checked(result: number, length: number): Buffer {
    if (result !== 0) throw new Error(`the Reed-Solomon codec fails with code ${result}`)
    return this.slab(length)
  }
}

let loaded: ReedSolomon | undefined

export const reedSolomon = (): ReedSolomon => (loaded ??= new ReedSolomon())

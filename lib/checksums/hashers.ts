/** node:crypto and zlib where they have the algorithm, since they are several times as fast; else hash-wasm. */
import { createHash, hash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type * as HashWasm from 'hash-wasm'
import type { IHasher } from 'hash-wasm'
import { packageOnDemand } from '../installed/packages.js'
import { ALGORITHMS, type Algorithm } from './algorithms.js'

/** CRC64 has a second common polynomial, which we accept but never write. */
export type HasherName = Algorithm | 'CRC64/XZ'

export interface Hasher {
  update(bytes: Uint8Array): void
  /** Lower-case hex. */
  digest(): string
}

type Wasm = typeof HashWasm

const hashWasm = packageOnDemand<Wasm>('hash-wasm')

const WASM_HASHERS: Partial<Record<HasherName, (wasm: Wasm) => Promise<IHasher>>> = {
  CRC64: (wasm) => wasm.createCRC64('d800000000000000'),
  'CRC64/XZ': (wasm) => wasm.createCRC64(),
  'Adler-32': (wasm) => wasm.createAdler32(),
  MD4: (wasm) => wasm.createMD4(),
  Whirlpool: (wasm) => wasm.createWhirlpool(),
  XXH32: (wasm) => wasm.createXXHash32(),
  XXH64: (wasm) => wasm.createXXHash64(),
  XXH3: (wasm) => wasm.createXXHash3(),
  XXH128: (wasm) => wasm.createXXHash128(),
  'BLAKE2b-128': (wasm) => wasm.createBLAKE2b(128),
  'BLAKE2b-160': (wasm) => wasm.createBLAKE2b(160),
  'BLAKE2b-224': (wasm) => wasm.createBLAKE2b(224),
  'BLAKE2b-256': (wasm) => wasm.createBLAKE2b(256),
  'BLAKE2b-384': (wasm) => wasm.createBLAKE2b(384),
  BLAKE3: (wasm) => wasm.createBLAKE3(),
}

const instances = new Map<HasherName, IHasher>()

export const isLoaded = (name: HasherName): boolean => !(name in WASM_HASHERS) || instances.has(name)

/** Must have finished before `createHasher` or `digestOf` is called with one of these names. */
export async function loadHashers(names: Iterable<HasherName>): Promise<void> {
  for (const name of names) {
    const create = WASM_HASHERS[name]
    if (create && !instances.has(name)) instances.set(name, await create(hashWasm()))
  }
}

/** Instances are costly, so all hashers of one algorithm share one, each swapping its own state in. */
function wasmHasher(instance: IHasher): Hasher {
  let state = instance.init().save()
  return {
    update: (bytes) => (state = instance.load(state).update(bytes).save()),
    digest: () => instance.load(state).digest('hex'),
  }
}

const NODE_NAMES = new Map<HasherName, string>(
  ALGORITHMS.map((name) => [
    name,
    name
      .replace('SHA-', 'sha')
      .replace('/', '-')
      .replace(/^(BLAKE2.)-/, '$1'),
  ]),
)

const nodeName = (name: HasherName): string => NODE_NAMES.get(name) ?? name

const isNative = (name: HasherName): boolean => name !== 'CRC32' && !(name in WASM_HASHERS)

export const crcToHex = (crc: number): string => crc.toString(16).padStart(8, '0')

/** zlib resets the sum when it is given an empty view that has no memory behind it. */
export const updateCrc = (bytes: Uint8Array, crc: number): number => (bytes.length === 0 ? crc : crc32(bytes, crc))

export function createHasher(name: HasherName): Hasher {
  if (isNative(name)) {
    const state = createHash(nodeName(name))
    return { update: (bytes) => state.update(bytes), digest: () => state.digest('hex') }
  }
  if (name === 'CRC32') {
    let crc = 0
    return { update: (bytes) => (crc = updateCrc(bytes, crc)), digest: () => crcToHex(crc) }
  }
  const instance = instances.get(name)
  if (!instance) throw new Error(`${name} is used before loadHashers has loaded it`)
  return wasmHasher(instance)
}

export function digestOf(name: HasherName, chunks: readonly Uint8Array[]): string {
  if (chunks.length === 1 && isNative(name)) return hash(nodeName(name), chunks[0] as Uint8Array)
  const hasher = createHasher(name)
  for (const chunk of chunks) hasher.update(chunk)
  return hasher.digest()
}

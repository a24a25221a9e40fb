import type { Digest } from '../model/model.js'
import { byteSwapped, isAlgorithm, isVoid, isWellFormed } from './algorithms.js'
import { createHasher, loadHashers, type HasherName } from './hashers.js'

export type Computed = Partial<Record<HasherName, string>>

/** What must be computed to check digests of these algorithms. Unknown ones are passed over. */
export function hashersFor(algorithms: Iterable<string>): HasherName[] {
  const names: HasherName[] = [...new Set(algorithms)].filter(isAlgorithm)
  return names.includes('CRC64') ? [...names, 'CRC64/XZ'] : names
}

/** Whether a declared digest holds; undefined if it was not computed. */
export function matches({ algorithm, value, rivals }: Digest, computed: Computed): boolean | undefined {
  const actual = isAlgorithm(algorithm) ? computed[algorithm] : undefined
  if (actual === undefined) return undefined
  if (rivals?.some((rival) => computed[rival as HasherName] === value)) return true
  if (actual === value || algorithm !== 'CRC64') return actual === value
  // The AXF standard names neither a polynomial nor a byte order.
  return [actual, computed['CRC64/XZ'] ?? actual].some((crc) => crc === value || byteSwapped(crc) === value)
}

function describeMismatch(declared: Digest, computed: Computed): string {
  if (isVoid(declared)) return 'it was already damaged when this package was written'
  const actual = `its ${declared.algorithm} is ${computed[declared.algorithm as HasherName]}`
  if (isWellFormed(declared)) return `${actual}, but ${declared.value} is declared`
  return `${actual}, but "${declared.value}" is declared, which is no such digest`
}

/** Several digests of one run of bytes, on this thread. */
export interface MultiHasher {
  update(bytes: Uint8Array): void
  finish(): Computed
}

export const createMultiHasher = (algorithms: Iterable<string>): Promise<MultiHasher> =>
  multiHasherOf(hashersFor(algorithms))

export async function multiHasherOf(names: readonly HasherName[]): Promise<MultiHasher> {
  await loadHashers(names)
  const hashers = names.map((name) => [name, createHasher(name)] as const)
  return {
    update: (bytes) => hashers.forEach(([, hasher]) => hasher.update(bytes)),
    finish: () => Object.fromEntries(hashers.map(([name, hasher]) => [name, hasher.digest()])),
  }
}

/** Says how the first digest that fails does so, if any does. */
export function firstMismatch(declared: readonly Digest[], computed: Computed): string | undefined {
  const failed = declared.find((digest) => matches(digest, computed) === false)
  return failed && describeMismatch(failed, computed)
}

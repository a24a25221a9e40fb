import { ArcpipeError } from './errors.js'

const MiB = 2 ** 20

/** Bounds on what input may make us allocate, each set well above what real packages need. */
export const LIMITS = {
  xmlDepth: 4096,
  xmlToken: 16 * MiB,
  chunkSize: 64 * MiB,
  /** An AXF container's payload, or a metadata record: these are held in memory. */
  structureSize: 2047 * MiB,
  pathLength: 65535,
} as const

export function enforce(limit: keyof typeof LIMITS, value: number, path: string, what: string): void {
  if (value > LIMITS[limit]) {
    throw new ArcpipeError('LIMIT_EXCEEDED', path, `${what} is ${value}, over the limit of ${LIMITS[limit]}`)
  }
}

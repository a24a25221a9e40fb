import { ArcpipeError } from './errors.js'

const PREFIXES = 'KMGTP'

/** Reads `512`, `64KiB` or `18TB`. A bare `64K` is binary, as it is for dd and tar. */
export function parseSize(text: string): number {
  const [, number, prefix = '', unit = ''] =
    /^\s*(\d+(?:\.\d+)?)\s*([KMGTP])?(IB|B)?\s*$/.exec(text.toUpperCase()) ?? []
  const power = prefix ? PREFIXES.indexOf(prefix) + 1 : 0
  const size = Math.round(Number(number) * (unit === 'B' ? 1000 : 1024) ** power)
  if (!Number.isSafeInteger(size) || (!prefix && number?.includes('.'))) {
    throw new ArcpipeError('USAGE', undefined, `"${text}" is not a size; write it as 512, 64KiB or 18TB`)
  }
  return size
}

export function formatSize(bytes: number): string {
  const power = Math.min(PREFIXES.length, Math.floor(Math.log2(Math.max(1, bytes)) / 10))
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${PREFIXES[power - 1]}iB`
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`

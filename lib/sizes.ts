import { ArcpipeError } from './errors.js'

const PREFIXES = 'KMGTP'

function sizeIn(text: string): number {
  const [, number, prefix = '', unit = ''] =
    /^\s*(\d+(?:\.\d+)?)\s*([KMGTP])?(IB|B)?\s*$/.exec(text.toUpperCase()) ?? []
  const power = prefix ? PREFIXES.indexOf(prefix) + 1 : 0
  return !prefix && number?.includes('.') ? NaN : Math.round(Number(number) * (unit === 'B' ? 1000 : 1024) ** power)
}

export const isSize = (text: string): boolean => Number.isSafeInteger(sizeIn(text))

/** Reads `512`, `64KiB` or `18TB`. A bare `64K` is binary, as it is for dd and tar. */
export function parseSize(text: string): number {
  if (isSize(text)) return sizeIn(text)
  throw new ArcpipeError('USAGE', undefined, `"${text}" is not a size; write it as 512, 64KiB or 18TB`)
}

export function formatSize(bytes: number): string {
  const power = Math.min(PREFIXES.length, Math.floor(Math.log2(Math.max(1, bytes)) / 10))
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${PREFIXES[power - 1]}iB`
}

/** Not by `toLocaleString`, which takes 20 ms to load. */
export const counted = (count: number, noun: string): string =>
  `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`

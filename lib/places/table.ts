/** What a place names: a path, a standard stream, a socket, a URL or a medium. */
import { readdirSync, statSync, type Stats } from 'node:fs'

export const STANDARD_STREAM = '-'

export const isStandardOutput = (place: string): boolean => place === STANDARD_STREAM || place === '/dev/stdout'
export const isSocketPlace = (place: string): boolean => /^(tcp:\/\/|tcp-listen:\/\/|unix:|unix-listen:)/.test(place)
export const isUrl = (place: string): boolean => /^https?:\/\//i.test(place)

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path)
  } catch {
    return undefined
  }
}

/** A pipe, socket or device is written as it is, and never replaced by a file. */
export function isStreamPlace(place: string): boolean {
  if (isStandardOutput(place) || isSocketPlace(place)) return true
  const stats = statsOf(place)
  return stats !== undefined && (stats.isFIFO() || stats.isCharacterDevice())
}

/** The folder that a place names as an AXF medium: with `tape:` before it, or by the Medium Identifier in it. */
export function mediumFolder(place: string, isBeingPrepared = false): string | undefined {
  if (place.startsWith('block:')) return undefined
  const path = place.replace(/^tape:/, '')
  if (!statsOf(path)?.isDirectory()) return isBeingPrepared && (path === place || path.endsWith('/')) ? path : undefined
  if (path !== place || isBeingPrepared) return path
  try {
    return readdirSync(path).some((name) => /\.axfm$/i.test(name)) ? path : undefined
  } catch {
    return undefined
  }
}

export const isMediumPlace = (place: string): boolean =>
  /^(tape|block):/.test(place) || mediumFolder(place) !== undefined

/** A drive with a motor, here or on another machine. */
export const isTapeDrive = (place: string): boolean =>
  /^tape:[^/:]+:\//.test(place) || (place.startsWith('tape:') && statsOf(place.slice(5))?.isCharacterDevice() === true)

/** The path on this machine that a place reads or writes, if there is one. */
export const pathOfPlace = (place: string): string | undefined =>
  place === STANDARD_STREAM || isSocketPlace(place) || isUrl(place) || /^tape:[^/:]+:\//.test(place)
    ? undefined
    : place.replace(/^(tape|block):/, '')

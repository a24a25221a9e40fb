/**
 * POSIX names are bytes. Here they are strings in which each byte that is not part of valid UTF-8 stands as
 * the lone surrogate U+DC00 plus its value, so that any name survives the trip there and back.
 */
import { isUtf8 } from 'node:buffer'
import { ArcpipeError } from '../errors.js'
import { enforce, limitOf } from '../limits.js'

const ESCAPED_BYTE = /([\udc80-\udcff])/u

/** Valid characters, as Unicode's table 3-7 gives their bytes; or else one stray byte. */
const NOT_ASCII =
  /(?:[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}){1,4096}|[\x80-\xff]/g

const escaped = (byte: string): string => String.fromCharCode(0xdc00 + byte.charCodeAt(0))

export const hasRawBytes = (name: string): boolean => ESCAPED_BYTE.test(name)

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  const text = bytes.toString('latin1')
  return text.replace(NOT_ASCII, (run) => (run.length > 1 ? Buffer.from(run, 'latin1').toString() : escaped(run)))
}

export function nameToBytes(name: string): Buffer {
  if (!hasRawBytes(name)) return Buffer.from(name)
  const runs = name.split(ESCAPED_BYTE)
  return Buffer.concat(runs.map((run, at) => (at % 2 ? Buffer.of(run.charCodeAt(0) - 0xdc00) : Buffer.from(run))))
}

/** A path as `node:fs` needs it. */
export const systemPath = (path: string): string | Buffer => (hasRawBytes(path) ? nameToBytes(path) : path)

export const baseName = (path: string): string => path.slice(path.lastIndexOf('/') + 1)

export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')))

export const isChildOf = (path: string, folder: string): boolean =>
  path.lastIndexOf('/') === (folder.length || -1) && path.startsWith(folder)

/** The result is one flat string. A concatenation would keep its parts too, for each of a million files. */
export const joinPath = (folder: string, name: string): string =>
  folder && name ? [folder, name].join('/') : folder || name

export const isWithin = (path: string, folder: string): boolean =>
  folder === '' || path === folder || path.startsWith(`${folder}/`)

export function byCodeUnit(a: string, b: string): number {
  if (a === b) return 0
  return a < b ? -1 : 1
}

const NEEDS_CLEANING = /^$|(^|\/)\.{0,2}(\/|$)|\0/
/** Most paths lack even these, which is far quicker to see. */
const MAY_NEED_CLEANING = /^[./]|\/[./]|\0/

/** Drops `.` and empty segments, and refuses a path that could reach outside its package. */
export function safePath(path: string): string {
  if (path.length > limitOf('pathLength'))
    enforce('pathLength', path.length, `${path.slice(0, 60)}…`, 'the length of the path')
  if (!(MAY_NEED_CLEANING.test(path) || path.endsWith('/')) || !NEEDS_CLEANING.test(path)) return path
  const segments = path.split('/').filter((segment) => segment !== '' && segment !== '.')
  if (path.startsWith('/') || segments.includes('..') || path.includes('\0')) {
    throw new ArcpipeError('UNSAFE_PATH', path, 'the path could reach outside the package, so the package is refused')
  }
  return segments.join('/')
}

/** Makes one harmless path segment of any text. */
export const asSegment = (text: string): string => text.replace(/[/\0]|^\.{1,2}$/g, '_') || '_'

/** Hands out paths that differ even where letter case is ignored, by numbering the later ones. */
export class UniqueNames {
  readonly #lastNumber = new Map<string, number>()

  claim(path: string): string {
    const key = path.toLowerCase()
    const last = this.#lastNumber.get(key)
    this.#lastNumber.set(key, (last ?? 0) + 1)
    return last === undefined ? path : this.claim(path.replace(/(\.\w{1,10})?$/, `-${last + 1}$1`))
  }
}

/**
 * Tar headers. The 512-byte block is tar-stream's codec. Its streams are not used: they cannot seek, cost a
 * stream for each file, and lose names that are not UTF-8. It does not export the codec, so its version is pinned.
 */
import { enforce } from '../../limits.js'
import { packageOnDemand } from '../../installed/packages.js'
import { paddingFor, zeros } from '../../streams/bytes.js'
import type { Entry } from '../../model/model.js'
import { hasRawBytes, nameToBytes } from '../../text/names.js'

export const TAR_BLOCK = 512

export interface Header {
  name: string
  type: string | null
  size: number
  mode: number
  mtime: Date
  uid: number
  gid: number
  linkname?: string | null
  uname?: string
  gname?: string
}

interface Codec {
  encode(header: Header): Buffer | null
  decode: (block: Buffer, nameEncoding: 'latin1', allowV7: true) => Header | null
}

const codec = packageOnDemand<Codec>('tar-headers')

/** Names come as Latin-1, one character for each byte. Undefined if the block is no header. */
export function decodeHeader(block: Buffer): Header | undefined {
  const { decode } = codec()
  try {
    const header = decode(block, 'latin1', true)
    return header && Number.isSafeInteger(header.size) && header.size >= 0 ? header : undefined
  } catch {
    return undefined
  }
}

export type PaxRecords = [key: string, value: Buffer][]

export function decodePax(body: Buffer): PaxRecords | undefined {
  const records: PaxRecords = []
  for (let at = 0; at < body.length && body[at] !== 0;) {
    const [prefix, length, key] = /^(\d+) ([^=]+)=/.exec(body.toString('latin1', at, at + 512)) ?? []
    const end = at + Number(length)
    if (!prefix || !key || end <= at + prefix.length || body[end - 1] !== 0x0a) return undefined
    records.push([key, Buffer.from(body.subarray(at + prefix.length, end - 1))])
    at = end
  }
  return records
}

function encodePax(key: string, value: Buffer): Buffer {
  const rest = key.length + value.length + 3
  const length = rest + String(rest + String(rest).length).length
  return Buffer.concat([Buffer.from(`${length} ${key}=`), value, Buffer.from('\n')])
}

const LARGEST_OCTAL = 8 ** 11 - 1
const isPlain = (text: string, most: number): boolean => text.length <= most && /^[ -~]*$/.test(text)
const plainly = (text: string, most: number): string =>
  text
    .replace(/[^ -~]/g, '_')
    .slice(-most)
    .replace(/^[./]+/, '_')

function paxTime(microseconds: number): string {
  const size = Math.abs(microseconds)
  return `${microseconds < 0 ? '-' : ''}${Math.floor(size / 1e6)}.${String(size % 1e6).padStart(6, '0')}`
}

export interface Link {
  type: 'link' | 'symlink'
  target: string
}

/** A ustar header, after a pax header for whatever ustar cannot hold. */
export function encodeHeader(entry: Entry, modified: number, link?: Link): Uint8Array[] {
  const isFolder = entry.kind === 'folder'
  enforce('pathLength', entry.path.length + Number(isFolder), entry.path.slice(0, 60), 'the length of the path')
  const { owner = '', group = '' } = entry.attributes ?? {}
  const records: Buffer[] = []
  const extend = (key: string, value: string): number => records.push(encodePax(key, nameToBytes(value)))
  const field = (key: string, value: string, most: number): string => {
    if (isPlain(value, most)) return value
    extend(key, value)
    return plainly(value, most)
  }

  if (hasRawBytes(entry.path + (link?.target ?? ''))) extend('hdrcharset', 'BINARY')
  const seconds = Math.min(Math.max(0, Math.floor(modified / 1e6)), LARGEST_OCTAL)
  if (seconds * 1e6 !== modified) extend('mtime', paxTime(modified))
  if (entry.size > LARGEST_OCTAL && !link) extend('size', String(entry.size))
  const header: Header = {
    name: field('path', isFolder ? `${entry.path}/` : entry.path, 100),
    type: link?.type ?? (isFolder ? 'directory' : 'file'),
    size: link ? 0 : entry.size,
    mode: entry.mode ?? (isFolder ? 0o755 : 0o644),
    mtime: new Date(seconds * 1000),
    uid: 0,
    gid: 0,
    linkname: link && field('linkpath', link.target, 100),
    uname: field('uname', owner, 31),
    gname: field('gname', group, 31),
  }
  const block = codec().encode(header) as Buffer
  if (records.length === 0) return [block]
  const body = Buffer.concat(records)
  enforce('xmlToken', body.length, entry.path, 'the size of its extended tar header')
  const pax = codec().encode({ ...header, name: 'PaxHeader', type: 'pax-header', size: body.length, linkname: null })
  return [pax as Buffer, body, ...zeros(paddingFor(body.length, TAR_BLOCK)), block]
}

/** md5sum and its kin, in GNU, BSD and tab-separated spelling; a bare digest; and hashdeep. */
import {
  algorithmName,
  byteSwapped,
  isAlgorithm,
  isWellFormed,
  parseDigest,
  unnamedDigests,
} from '../../checksums/algorithms.js'
import type { Digest } from '../../model/model.js'
import { enforce, limitOf } from '../../limits.js'
import { evidentEncoding } from '../../text/encodings.js'
import { linesIn, stretchesOf } from '../../text/lines.js'
import { declaredSize } from '../../xml/element.js'
import type { ChecksumList, Listed } from './list.js'
import { algorithmInName } from './names.js'

const DIGEST = '(?:XXH3_)?[0-9A-Fa-f]{8,128}|c4\\w{88}'
const GNU = new RegExp(`^[ \\t]*(${DIGEST})(?: [ *]|[ \\t]*\\t\\*?| )(.+)$`, 's')
const BSD = /^[ \t]*([\w/-]+) ?\((.*)\) ?= ?(\S{1,512})\s*$/s
const NAME_FIRST = new RegExp(`^(.+)\\t(${DIGEST})\\s*$`, 's')
/** certutil once put spaces between the bytes. */
const BARE = new RegExp(`^\\s*(${DIGEST}|[0-9A-Fa-f]{2}(?: [0-9A-Fa-f]{2}){15,63})\\s*$`)
const IGNORED = /^\s*($|[#;])|^CertUtil: |^\w+ hash of .*:$|^Hash: [\w, ]+$/
const HASHDEEP = '%%%% HASHDEEP-1.0'
const MOST_FAULTS = 3

/** No path is so long, and it spares the patterns above. */
const longestLine = (): number => 4 * limitOf('pathLength')

function* linesOf(label: string, bytes: Buffer): Generator<string> {
  const stretches = [...stretchesOf(bytes, evidentEncoding(bytes) ?? 'utf-8')].filter(Boolean)
  stretches.push((stretches.pop() ?? '').replace(/\cZ$/, ''))
  // With --zero, md5sum ends each line with a NUL.
  const endsWithNul = /[^\0]\0$/.test(stretches.slice(-2).join('').slice(-2))
  const usual = stretches.some((text) => text.includes('\n')) ? '\n' : '\r'
  for (const line of linesIn(label, stretches, endsWithNul ? '\0' : usual)) {
    if (line.startsWith('-----BEGIN PGP SIGNATURE-----')) return
    let end = line.length
    while (!endsWithNul && line[end - 1] === '\r') end--
    yield line.slice(0, end).replace(/^\ufeff?(-----BEGIN PGP SIGNED MESSAGE-----)?/, '')
  }
}

function firstOf(lines: Iterable<string>, isIt: (line: string) => boolean): string | undefined {
  for (const line of lines) if (isIt(line)) return line
  return undefined
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', '\\': '\\' }

/** Gives undefined for a line that is no entry. `named` is the algorithm that the list's own name suggests. */
function lineReader(named: string | undefined): (line: string) => Listed | undefined {
  const unnamed = unnamedDigests()
  function digestOf(text: string): Digest | undefined {
    if (text.startsWith('XXH3_')) return parseDigest('XXH3', text.slice(5))
    const digest = named === undefined ? undefined : parseDigest(named, text)
    const fits = digest && isAlgorithm(digest.algorithm) && digest.value.length === text.length && isWellFormed(digest)
    return fits ? digest : unnamed(text)
  }
  function tagged(tag: string, text: string): Digest | undefined {
    const { algorithm, value } = parseDigest(tag.replace(/_LE$/, ''), text)
    if (!isWellFormed({ algorithm, value })) return undefined
    return { algorithm, value: tag.endsWith('_LE') ? byteSwapped(value) : value }
  }
  return (written) => {
    // A backslash before the line says that its name is escaped.
    const isEscaped = written.startsWith('\\')
    const line = isEscaped ? written.slice(1) : written
    const item = (digest: Digest | undefined, name?: string): Listed | undefined =>
      digest && {
        name: isEscaped ? name?.replace(/\\([nr\\])/g, (_, letter: string) => ESCAPES[letter] as string) : name,
        digests: [digest],
      }
    const bare = BARE.exec(line)
    if (bare) return item(digestOf((bare[1] as string).replaceAll(' ', '')))
    const gnu = GNU.exec(line)
    if (gnu) return item(digestOf(gnu[1] as string), gnu[2])
    const bsd = BSD.exec(line)
    if (bsd) return item(tagged(bsd[1] as string, bsd[3] as string), bsd[2])
    const reversed = NAME_FIRST.exec(line)
    return reversed ? item(digestOf(reversed[2] as string), reversed[1]) : undefined
  }
}

function hashdeepReader(lines: Iterable<string>): (line: string) => Listed | undefined {
  const columns =
    firstOf(lines, (line) => line.startsWith('%%%% size,'))
      ?.slice(5)
      .trim()
      .split(',') ?? []
  return (line) => {
    const fields = line.split(',')
    if (columns.length < 3 || fields.length < columns.length) return undefined
    const all = columns.slice(1, -1).map((column, at) => parseDigest(column, fields[at + 1] as string))
    // The name comes last, and may have commas of its own.
    return all.every(isWellFormed)
      ? { size: declaredSize(fields[0]), digests: all, name: fields.slice(columns.length - 1).join(',') }
      : undefined
  }
}

function sfvLine(line: string): Listed | undefined {
  const [, name, crc] = /^(.*\S)\s+([0-9A-Fa-f]{8})\s*$/s.exec(line) ?? []
  return crc === undefined ? undefined : { name, digests: [parseDigest('CRC32', crc)] }
}

/** A row with digests and one name, in any order, as PowerShell and spreadsheets give. */
function csvReader(): (line: string) => Listed | undefined {
  const unnamed = unnamedDigests()
  return (line) => {
    const fields = Array.from(
      line.matchAll(/"((?:[^"]|"")*)"|([^,;\t]+)/g),
      ([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare ?? '',
    )
    const digestIn = (field: string): Digest[] =>
      (field.trim().length >= 32 && [unnamed(field.trim()) ?? []].flat()) || []
    const names = fields.filter(
      (field) => digestIn(field).length === 0 && !/^\s*\d*\s*$/.test(field) && !isAlgorithm(algorithmName(field)),
    )
    const digests = fields.flatMap(digestIn)
    return names.length === 1 && digests.length > 0 ? { name: names[0], digests } : undefined
  }
}

function readerFor(name: string): (line: string) => Listed | undefined {
  if (/\.sfv$/i.test(name)) return sfvLine
  const plain = lineReader(algorithmInName(name))
  const csv = /\.csv$/i.test(name) ? csvReader() : undefined
  return (line) => plain(line) ?? csv?.(line)
}

/** A first line with nothing in it that could be what is left of a digest. */
const isTitle = (line: string): boolean => !/[0-9a-f]{8}|\w{40}|([0-9a-f]{2} ){8}/i.test(line)

export function parseLines(name: string, bytes: Buffer): ChecksumList {
  const lines = (): Iterable<string> => linesOf(name, bytes)
  const isHashdeep = firstOf(lines(), (line) => line.trim() !== '')?.trim() === HASHDEEP
  const read = isHashdeep ? hashdeepReader(lines()) : readerFor(name)
  const list: ChecksumList = { items: [], faults: [] }
  let at = -1
  for (const line of lines()) {
    at++
    if (IGNORED.test(line) || (isHashdeep && line.startsWith('%%%%')) || (at === 0 && isTitle(line))) continue
    const item = line.length > longestLine() ? undefined : read(line)
    if (item) enforce('entries', list.items.push(item), name, 'the number of its entries')
    else if (list.faults.length < MOST_FAULTS) list.faults.push(`line ${at + 1} is not a checksum and a name`)
  }
  if (list.items.length + list.faults.length === 0 && !isHashdeep) list.faults.push('it lists nothing')
  return list
}

/** Whether a file of any name is a list, by its first bytes. Short digests could be any numbers, such as dates. */
export function looksLikeList(head: Buffer, isWhole: boolean): boolean {
  // Most files fail this, and are spared being decoded.
  if (!/[0-9a-f]{16}|c4\w{88}/i.test(head.toString('latin1').replaceAll('\0', ''))) return false
  const lines = [...linesOf('', head)].slice(0, isWhole ? undefined : -1)
  if (lines[0]?.trim() === HASHDEEP) return true
  const read = lineReader(undefined)
  const entries = lines.filter((line, at) => !IGNORED.test(line) && (at > 0 || !isTitle(line))).slice(0, 20)
  const isEntry = (line: string): boolean => {
    const { name, digests: [digest] = [] } = read(line) ?? {}
    if (name === undefined || !digest || !isAlgorithm(algorithmName(digest.algorithm))) return false
    return digest.value.length >= 32 || (digest.value.length === 16 && /[a-f]/.test(digest.value))
  }
  return entries.length > 0 && isEntry(entries[0] as string) && entries.filter(isEntry).length > entries.length / 2
}

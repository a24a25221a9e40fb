/** A zip's central directory, read by yauzl. */
import { isUtf8 } from 'node:buffer'
import yauzl from 'yauzl'
import { readRange, type SeekableSource } from '../../streams/byte-source.js'
import { updateCrc } from '../../checksums/hashers.js'
import { ArcpipeError, messageOf } from '../../errors.js'
import { enforce } from '../../limits.js'
import { kindOf, type Entry } from '../../model/model.js'
import { nameFromBytes, safePath } from '../../text/names.js'
import { plausibleTime } from '../../text/time.js'
import { decodeText } from '../../text/encodings.js'
import { DEFLATED, EXTRA, FLAG, MODE, NTFS_EPOCH, STORED, UNIX_HOSTS } from './fields.js'
import { METHODS } from './methods.js'
import type { ZipView } from './view.js'

export interface ZipMember {
  entry: Entry
  headerOffset: number
  storedSize: number
  method: number
  crc: number
  /** Of the name's bytes, which the local header must repeat. */
  nameLength: number
  nameCrc: number
  /** Its name is in a code page that the zip does not state. */
  isNameGuessed: boolean
}

/** Some writers use one separator in the directory, and the other in the local header. */
export const nameCrcOf = (name: Buffer): number =>
  updateCrc(name.includes(0x5c) ? name.map((byte) => (byte === 0x5c ? 0x2f : byte)) : name, 0)

const CENTRAL_HEADER_SIZE = 46
const WINDOW = 256 * 1024
/** Deflate cannot do better, so a larger declared size is a lie. */
const BEST_RATIO = 1040

/** yauzl makes two small reads for each entry; these are served from a window. */
class WindowReader extends yauzl.RandomAccessReader {
  #window: Buffer = Buffer.alloc(0)
  #start = 0

  constructor(private readonly source: SeekableSource) {
    super()
  }

  /** yauzl does not keep this. */
  partOfEntryAt(position: number): Promise<number> {
    const field = Buffer.alloc(2)
    return new Promise((resolve, reject) =>
      this.read(field, 0, 2, position + 34, (error) => (error ? reject(error) : resolve(field.readUInt16LE()))),
    )
  }

  override read(
    target: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, count?: number) => void,
  ): void {
    const serve = (): void =>
      done(null, this.#window.copy(target, offset, position - this.#start, position - this.#start + length))
    if (position >= this.#start && position + length <= this.#start + this.#window.length) return queueMicrotask(serve)
    readRange(this.source, position, Math.max(length, WINDOW))
      .then((window) => {
        this.#window = window
        this.#start = position
        serve()
      })
      .catch(done)
  }
}

export async function readDirectory({ source, starts }: ZipView, namesEncoding?: string): Promise<ZipMember[]> {
  const members: ZipMember[] = []
  try {
    const options = { autoClose: false, decodeStrings: false, validateEntrySizes: true }
    const reader = new WindowReader(source)
    const zip = await yauzl.fromRandomAccessReaderPromise(reader, source.size, options)
    enforce('entries', zip.entryCount, source.label, 'the number of its entries')
    let position = Number(zip.readEntryCursor)
    for await (const record of zip.eachEntry()) {
      const start = starts[starts.length > 1 ? await reader.partOfEntryAt(position) : 0]
      if (start === undefined) throw new Error('a member lies in a part that the zip does not have')
      members.push(describe(record, start, namesEncoding))
      position += CENTRAL_HEADER_SIZE + record.fileNameLength + record.extraFieldLength + record.fileCommentLength
    }
    // A writer without Zip64 lets the count wrap around, and the rest of the directory would go unseen.
    const next = await readRange(source, Number(zip.readEntryCursor), 4)
    if (next.toString('latin1') === 'PK\x01\x02') throw new Error('it lists more entries than its end record counts')
  } catch (error) {
    if (error instanceof ArcpipeError || (error instanceof Error && error.name === 'AbortError')) throw error
    throw new ArcpipeError('CONTAINER_DAMAGED', source.label, `the zip's directory is unreadable: ${messageOf(error)}`)
  }
  return members.sort((a, b) => a.headerOffset - b.headerOffset)
}

function describe(record: yauzl.Entry, start: number, namesEncoding: string | undefined): ZipMember {
  const isUnix = UNIX_HOSTS.includes(record.versionMadeBy >> 8)
  const { compressionMethod: method } = record
  const isMarked =
    (record.generalPurposeBitFlag & FLAG.utf8) !== 0 || record.extraFields.some(({ id }) => id === EXTRA.unicodePath)
  const name = namesEncoding && !isMarked ? nameIn(namesEncoding, record, isUnix) : nameOf(record, isUnix)
  const mode = isUnix ? record.externalFileAttributes >>> 16 : 0
  const type = mode & MODE.type
  const isFolder = name.endsWith('/') || (type === MODE.folder && record.uncompressedSize === 0)
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('UNSUPPORTED', name, `${reason}; unzip it first`)
  if (record.isEncrypted()) throw refuse('it is encrypted')
  if (method !== STORED && method !== DEFLATED && !METHODS.has(method))
    throw refuse(`it is compressed by method ${method}, which is not read`)
  const isTooSmall = method === DEFLATED && record.uncompressedSize > (record.compressedSize + 1) * BEST_RATIO
  if (isTooSmall || (isFolder && record.uncompressedSize > 0)) {
    throw new ArcpipeError('CONTAINER_DAMAGED', name, 'the zip declares an impossible size for it')
  }
  return {
    entry: {
      path: safePath(name),
      kind: kindOf(isFolder, type === MODE.link),
      size: record.uncompressedSize,
      mode: mode === 0 ? undefined : mode & 0o7777,
      modified: modifiedOf(record),
    },
    headerOffset: start + record.relativeOffsetOfLocalHeader,
    storedSize: record.compressedSize,
    method,
    crc: record.crc32,
    nameLength: record.fileNameLength,
    nameCrc: nameCrcOf(record.fileNameRaw),
    isNameGuessed:
      !namesEncoding &&
      !isUnix &&
      !isUtf8(record.fileNameRaw) &&
      !record.extraFields.some(({ id }) => id === EXTRA.unicodePath),
  }
}

/**
 * Many tools write UTF-8 without its flag, so valid UTF-8 is taken as that. Other bytes are CP437 from DOS and
 * Windows, and the name itself from Unix. A backslash separates only in zips from the former.
 */
function nameOf({ fileNameRaw, generalPurposeBitFlag, extraFields }: yauzl.Entry, isUnix: boolean): string {
  const hasUnicodeField = extraFields.some(({ id }) => id === EXTRA.unicodePath)
  const flags = isUtf8(fileNameRaw) ? generalPurposeBitFlag | FLAG.utf8 : generalPurposeBitFlag & ~FLAG.utf8
  if (isUnix && !hasUnicodeField) return nameFromBytes(fileNameRaw)
  return yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, isUnix)
}

function nameIn(encoding: string, { fileNameRaw }: yauzl.Entry, isUnix: boolean): string {
  const name = decodeText(fileNameRaw, encoding)
  if (name.includes('\ufffd'))
    throw new ArcpipeError(
      'USAGE',
      nameFromBytes(fileNameRaw),
      `this name is not in ${encoding}; give another --names-encoding`,
    )
  return isUnix ? name : name.replaceAll('\\', '/')
}

function modifiedOf(record: yauzl.Entry): number | undefined {
  const ntfs = record.extraFields.find(({ id, data }) => id === EXTRA.ntfs && data.length === 32)?.data
  const ticks = ntfs?.readBigInt64LE(8)
  if (ticks) return plausibleTime(Number(ticks / 10n - NTFS_EPOCH))
  const seconds = record.getLastModDate().getTime() / 1000
  // A Unix time has 32 bits, and only the year of the DOS date tells whether the first is a sign.
  const hasWrapped = seconds < 0 && 1980 + (record.lastModFileDate >> 9) >= 2038
  return plausibleTime((hasWrapped ? seconds + 2 ** 32 : seconds) * 1e6)
}

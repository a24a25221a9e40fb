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
import { DEFLATED, EXTRA, FLAG, MODE, NTFS_EPOCH, STORED, UNIX_HOSTS } from './fields.js'

export interface ZipMember {
  entry: Entry
  headerOffset: number
  storedSize: number
  deflated: boolean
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

const END = { signature: 'PK\x05\x06', size: 22, longestPadding: 2 * 2 ** 20 }

/** A zip that has been on a tape or a block device is filled out with zeros, which yauzl takes for damage. */
async function unpaddedSize(source: SeekableSource): Promise<number> {
  const tailOf = (length: number): Promise<Buffer> =>
    readRange(source, Math.max(0, source.size - length), Math.min(length, source.size))
  const last = await tailOf(END.size)
  if (last.at(-1) !== 0 || last.indexOf(END.signature) === 0) return source.size
  const tail = await tailOf(END.longestPadding)
  const start = tail.lastIndexOf(END.signature)
  if (start < 0 || start + END.size > tail.length) return source.size
  const padding = tail.subarray(start + END.size + tail.readUInt16LE(start + END.size - 2))
  return source.size - (padding.every((byte) => byte === 0) ? padding.length : 0)
}

export async function readDirectory(source: SeekableSource): Promise<ZipMember[]> {
  const members: ZipMember[] = []
  try {
    const options = { autoClose: false, decodeStrings: false, validateEntrySizes: true }
    const zip = await yauzl.fromRandomAccessReaderPromise(new WindowReader(source), await unpaddedSize(source), options)
    enforce('entries', zip.entryCount, source.label, 'the number of its entries')
    for await (const record of zip.eachEntry()) members.push(describe(record))
    // A writer without Zip64 lets the count wrap around, and the rest of the directory would go unseen.
    const next = await readRange(source, Number(zip.readEntryCursor), 4)
    if (next.toString('latin1') === 'PK\x01\x02') throw new Error('it lists more entries than its end record counts')
  } catch (error) {
    if (error instanceof ArcpipeError || (error instanceof Error && error.name === 'AbortError')) throw error
    if (/end of central directory record signature not found/i.test(messageOf(error))) {
      throw new ArcpipeError('TRUNCATED', source.label, 'the zip has no directory; the copy or transfer is incomplete')
    }
    throw new ArcpipeError('CONTAINER_DAMAGED', source.label, `the zip's directory is unreadable: ${messageOf(error)}`)
  }
  return members.sort((a, b) => a.headerOffset - b.headerOffset)
}

function describe(record: yauzl.Entry): ZipMember {
  const isUnix = UNIX_HOSTS.includes(record.versionMadeBy >> 8)
  const name = nameOf(record, isUnix)
  const mode = isUnix ? record.externalFileAttributes >>> 16 : 0
  const type = mode & MODE.type
  const isFolder = name.endsWith('/') || (type === MODE.folder && record.uncompressedSize === 0)
  const refuse = (reason: string): ArcpipeError => new ArcpipeError('UNSUPPORTED', name, `${reason}; unzip it first`)
  if (record.isEncrypted()) throw refuse('it is encrypted')
  if (![STORED, DEFLATED].includes(record.compressionMethod)) {
    throw refuse(`it is compressed by method ${record.compressionMethod}, and only stored and deflate are read`)
  }
  if (record.uncompressedSize > (record.compressedSize + 1) * BEST_RATIO || (isFolder && record.uncompressedSize > 0)) {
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
    headerOffset: record.relativeOffsetOfLocalHeader,
    storedSize: record.compressedSize,
    deflated: record.compressionMethod === DEFLATED,
    crc: record.crc32,
    nameLength: record.fileNameLength,
    nameCrc: nameCrcOf(record.fileNameRaw),
    isNameGuessed:
      !isUnix && !isUtf8(record.fileNameRaw) && !record.extraFields.some(({ id }) => id === EXTRA.unicodePath),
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

function modifiedOf(record: yauzl.Entry): number | undefined {
  const ntfs = record.extraFields.find(({ id, data }) => id === EXTRA.ntfs && data.length === 32)?.data
  const ticks = ntfs?.readBigInt64LE(8)
  return plausibleTime(ticks ? Number(ticks / 10n - NTFS_EPOCH) : record.getLastModDate().getTime() * 1000)
}

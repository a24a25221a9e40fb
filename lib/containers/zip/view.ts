/** A zip as yauzl needs it: in one piece, and ending with its end record. */
import { ArcpipeError, failure, warning, type Finding } from '../../errors.js'
import { enforce } from '../../limits.js'
import { joined, sliceOf, type SeekableSource } from '../../streams/byte-source.js'
import { isZero } from '../../streams/bytes.js'
import { fromArray } from '../../streams/stage.js'
import type { OpenOptions } from '../container.js'
import { findEnding, type Ending } from './ending.js'
import { endRecords } from './records.js'

export interface ZipView {
  source: SeekableSource
  /** Where each part begins, from which the offsets of its members count. */
  starts: number[]
  findings: Finding[]
}

export const bytesAsSource = (label: string, bytes: Buffer): SeekableSource => ({
  label,
  size: bytes.length,
  read: (start, end) => fromArray([bytes.subarray(start, end)]),
})

export async function viewOf(
  source: SeekableSource,
  part: OpenOptions['part'] | undefined,
  mayHavePrefix: boolean,
): Promise<ZipView> {
  const { label, size } = source
  const ending = await findEnding(source)
  if (!ending) throw noDirectory(label)
  enforce('entries', ending.count, label, 'the number of its entries')
  const { disk, directory, start, trailer, isConsistent } = ending
  if (disk > 0 && part) return withEnding(await partsOf(source, disk, part), ending, 0)
  const shift = start - directory.length - directory.offset
  const findings = findingsOnTrailer(label, trailer)
  if (mayHavePrefix && isConsistent) {
    findings.push(
      warning(
        'ENTRY_SKIPPED',
        label,
        'the program that stands before its zip is left out; --plain keeps the whole file',
      ),
    )
    return { ...withEnding([source], ending, shift), findings }
  }
  // It is the end of another zip, which is stored in this one or has been joined to it.
  if (isConsistent && shift > 0 && trailer.length > 0) throw noDirectory(label)
  if (isConsistent && shift > 0)
    throw new ArcpipeError(
      'CONTAINER_DAMAGED',
      label,
      `its directory leaves out its first ${shift} bytes, which may be another zip`,
    )
  return { source: sliceOf(source, label, 0, size - trailer.length), starts: [0], findings }
}

const noDirectory = (label: string): ArcpipeError =>
  new ArcpipeError(
    'TRUNCATED',
    label,
    'the zip has no directory; the copy or transfer is incomplete, or it is an early part of a split zip',
  )

function findingsOnTrailer(label: string, trailer: Buffer): Finding[] {
  if (isZero(trailer)) return []
  if (trailer.includes('PK\x03\x04'))
    return [failure('CONTAINER_DAMAGED', label, 'more members follow its directory, which does not list them')]
  return [warning('CONTAINER_IRREGULAR', label, `${trailer.length} stray bytes follow the end of the zip`)]
}

/** NAME.z01, NAME.z02 and so on, and then NAME.zip. */
async function partsOf(last: SeekableSource, count: number, part: OpenOptions['part']): Promise<SeekableSource[]> {
  const parts: SeekableSource[] = []
  for (let number = 1; number <= count; number++) parts.push(await part(`.z${String(number).padStart(2, '0')}`))
  return [...parts, last]
}

/** Joins the parts, and gives them an end record that is true of the whole. */
function withEnding(parts: SeekableSource[], { count, directory }: Ending, shift: number): ZipView {
  const { label } = parts.at(-1) as SeekableSource
  const starts = [shift]
  for (const { size } of parts.slice(0, -1)) starts.push((starts.at(-1) ?? 0) + size)
  const offset = (starts[directory.disk] ?? 0) + directory.offset
  const whole = joined(label, parts)
  if (offset + directory.length > whole.size)
    throw new ArcpipeError('TRUNCATED', label, 'a part of the split zip is shorter than it was')
  const end = bytesAsSource(label, Buffer.concat(endRecords(count, offset, directory.length)))
  return { source: joined(label, [sliceOf(whole, label, 0, offset + directory.length), end]), starts, findings: [] }
}

/** Opens a damaged AXF file, set of fragments or medium as a package of whatever files survive in it. */
import { joined, type ByteSource, type SeekableSource } from '../../lib/streams/byte-source.js'
import { parseBytes } from '../../lib/streams/cursor.js'
import { ArcpipeError, failure, warning, type Finding } from '../../lib/errors.js'
import { describeObject, recordedDamage } from '../../lib/formats/axf/describe.js'
import { findRemains, type Remains } from '../../lib/formats/axf/remains.js'
import { rescueFiles, type Rescued } from '../../lib/formats/axf/rescue.js'
import type { Selection } from '../../lib/model/selection.js'
import { isStored, openPlace, type Place } from '../../lib/places/place.js'
import type { Session } from '../../lib/streams/stage.js'
import { wholeTapeSource } from '../../lib/places/drives/sources.js'
import { spool } from '../../lib/places/disk/spool.js'
import { tolerant } from '../../lib/places/disk/tolerant-source.js'
import {
  blankProfile,
  wholePiece,
  type Entry,
  type EntryStream,
  type PackageStream,
  type Piece,
} from '../../lib/model/model.js'
import { asSegment, baseName, joinPath, UniqueNames } from '../../lib/text/names.js'
import { takeInventory } from '../../lib/model/inventory.js'
import { asFragment, fragmentsWith } from '../media/fragment-names.js'
import { openMedium } from '../media/bay.js'
import { stemOf } from '../definitions/targets.js'
import { findingsIfPartial } from './lone-object.js'

export async function* openForSalvage(
  [first, ...next]: [Place, ...Place[]],
  object: string | undefined,
  { bodies }: Selection,
  session: Session,
): PackageStream {
  const { label } = first
  const unreadable = new Set<string>()
  const sources: ByteSource[] = []
  for (const place of next.length > 0 ? [first, ...next] : await withItsFragments(first))
    sources.push(await bytesAt(place, session, (what) => unreadable.add(`${place.label}: ${what}`)))
  const all = await findRemains(joined(sources[0]?.label ?? '', sources), first.medium !== undefined)
  const chosen = all.filter(
    ({ header, footer }) =>
      object === undefined || [header, footer].some((it) => it?.uuid === object.toLowerCase() || it?.name === object),
  )
  if (chosen.length === 0) {
    throw all.length > 0
      ? new ArcpipeError('OBJECT_NOT_FOUND', label, `no object "${object}" survives in it`)
      : new ArcpipeError('SOURCE_UNRECOGNISED', label, 'no AXF structure survives in it')
  }

  // Several objects each get a folder.
  const names = new UniqueNames()
  const entries: Entry[] = []
  const findings: Finding[] = []
  const rescued: { source: SeekableSource; files: Rescued[] }[] = []
  for (const [number, remains] of chosen.entries()) {
    const document = remains.footer ?? remains.header
    const folder = chosen.length > 1 ? names.claim(asSegment(document?.name ?? `object-${number + 1}`)) : ''
    const rescue = await rescueFiles(remains)
    for (const entry of [
      ...(document ? [document.root, ...document.folders] : []),
      ...rescue.files.map((it) => it.entry),
    ]) {
      entries.push(Object.assign(entry, { path: joinPath(folder, entry.path) }))
    }
    for (const finding of [...rescue.findings, ...earlierDamage(remains)]) {
      findings.push(
        finding.code === 'FILE_MISSING' ? { ...finding, path: joinPath(folder, finding.path ?? '') } : finding,
      )
    }
    findings.push(...findingsIfPartial(folder || label, document?.properties))
    if (!document)
      findings.push(
        warning(
          'ENTRY_SKIPPED',
          label,
          'with no header or footer, empty folders are lost, and so is the name of any file that has no File Footer',
        ),
      )
    rescued.push({ source: remains.source, files: rescue.files })
  }
  if (unreadable.size > 0)
    findings.push(
      failure('CONTAINER_DAMAGED', label, `${unreadable.size} stretches are unreadable, from ${[...unreadable][0]}`),
    )
  const name = (chosen[0]?.footer ?? chosen[0]?.header)?.name ?? stemOf(first.name ?? baseName(label))
  yield {
    type: 'description',
    description: {
      ...blankProfile(asSegment(name), 'axf'),
      ...takeInventory(entries),
      format: 'axf',
      announced: [],
      findings,
    },
  }
  for (const { source, files } of bodies === false ? [] : rescued)
    for await (const pieces of bodiesOf(source, files)) yield { type: 'pieces', pieces }
  yield { type: 'end', findings: [] }
}

/** What the job that wrote the object had found already. */
function earlierDamage({ source, header, footer, survivors }: Remains): Finding[] {
  const document = footer ?? header
  if (!document) return []
  const carried = describeObject(
    source.label,
    document,
    survivors.flatMap(({ container }) => container ?? []),
  ).findings
  return [...carried, ...recordedDamage(source.label, document)]
}

const bodiesOf = (source: SeekableSource, files: readonly Rescued[]): EntryStream =>
  parseBytes<Piece>(source.label, source, function* (cursor, emit) {
    for (const { entry, start } of files) {
      let offset = 0
      cursor.position = start
      if (entry.size === 0) emit(wholePiece(entry))
      yield* cursor.stream(entry.size, entry.path, (bytes) =>
        emit({ entry, offset, bytes, last: (offset += bytes.length) === entry.size }),
      )
    }
  })

const withItsFragments = async (place: Place): Promise<Place[]> =>
  isStored(place) && asFragment(place.name)?.hasSuffix ? fragmentsWith(place) : [place]

async function bytesAt(place: Place, session: Session, onBad: (what: string) => void): Promise<ByteSource> {
  if (place.medium?.drive) {
    const medium = await openMedium(place, 'read', session)
    session.cleanup.add(() => medium.close())
    if (medium.drive) return wholeTapeSource(medium.drive, session, (block) => onBad(`block ${block}`))
  }
  const opened = place.medium ? undefined : await openPlace(place, session)
  if (opened?.kind === 'file') return tolerant(opened.source, (offset) => onBad(`byte ${offset}`))
  if (opened?.kind === 'stream') return spool(opened.label, opened.bytes, session)
  throw new ArcpipeError('USAGE', place.label, 'it is a folder; name the AXF file to salvage')
}

/** Mends a file by its parity. */
import { chmod, stat, utimes } from 'node:fs/promises'
import { isFailure } from '../../lib/errors.js'
import type { ByteStream } from '../../lib/model/model.js'
import { codeFor, DEFAULT_PERCENT, type Code } from '../../lib/parity/geometry.js'
import { groupsOf, Mender } from '../../lib/parity/mend.js'
import { changed } from '../../lib/places/disk/file-stamp.js'
import { tolerant } from '../../lib/places/disk/tolerant-source.js'
import { local, stored, storeFile, type Place, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { formatSize } from '../../lib/sizes.js'
import { BlockPool } from '../../lib/streams/blocks.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { inSession } from '../../lib/streams/cleanup.js'
import { parityFileOf } from '../runner/branch.js'
import { run } from '../runner/run.js'
import { openSingleFile, writeParity } from './protect.js'

export interface Repair {
  /** The file is now as it was when it was protected; in a dry run, that it could be made so. */
  ok: boolean
  bytes: number
  damagedBytes: number
  /** Stretches, from and to, that are beyond repair. */
  lost: [number, number][]
  /** Files that were written: the file itself, its parity, and whatever would otherwise be lost. */
  written: string[]
}

interface Diagnosis extends Omit<Repair, 'ok' | 'written'> {
  code: Code
  isParityDamaged: boolean
}

async function diagnose(file: SeekableSource, parity: SeekableSource): Promise<Diagnosis> {
  const mender = new Mender(file, parity)
  const found: Diagnosis = {
    bytes: 0,
    damagedBytes: 0,
    lost: [],
    isParityDamaged: false,
    code: codeFor(DEFAULT_PERCENT),
  }
  let isWhole = false
  for await (const group of groupsOf(parity)) {
    const { lost, damagedBytes, isParityDamaged } = await mender.mend(group)
    // No table of the groups between has survived, so they can be neither checked nor mended.
    if (group.offset > found.bytes) found.lost.push([found.bytes, group.offset])
    found.lost = found.lost.concat(lost)
    found.damagedBytes += damagedBytes
    found.isParityDamaged ||= isParityDamaged
    Object.assign(found, {
      bytes: group.offset + group.length,
      code: { dataRows: group.dataRows, parityRows: group.parityRows },
    })
    if ((isWhole = group.isLast)) break
  }
  if (!isWhole) found.lost.push([found.bytes, Math.max(found.bytes, file.size)])
  return found
}

/** Then it may not be damaged at all, but a newer package beside an old parity file. */
async function mayBeSound(place: Place, signal?: AbortSignal): Promise<boolean> {
  const stages = [{ stage: 'check-fixity' as const, needsManifest: true }]
  const { findings } = await run({ version: 1, source: { place }, stages }, { signal })
  return findings.filter(isFailure).every(({ code }) => code === 'CHECKSUM_UNKNOWN' || code === 'LIMIT_EXCEEDED')
}

async function* mended(file: SeekableSource, parity: SeekableSource): ByteStream {
  const mender = new Mender(file, parity)
  for await (const group of groupsOf(parity)) {
    const { bytes, lost } = await mender.mend(group)
    if (lost.length > 0) throw changed(file.label)
    yield Buffer.from(bytes)
    if (group.isLast) return
  }
}

/** A file through any link, and with the mode and times that it had; an object with its metadata and storage class. */
async function replace(place: StoredPlace, bytes: ByteStream, length: number): Promise<void> {
  if (place.store.objectOptions)
    return storeFile(place, bytes, true, { ...(await place.store.objectOptions()), length: () => length })
  const real = local(parsePlace(await place.address(true)))
  const { mode, atime, mtime } = await stat(real.path)
  await storeFile(real, bytes, true)
  await Promise.allSettled([chmod(real.path, mode & 0o777), utimes(real.path, atime, mtime)])
}

/** Mends a file by FILE.parity. The mended copy is checked whole before it replaces anything. */
export const repair = (
  path: string,
  { dryRun, signal }: { dryRun?: boolean; signal?: AbortSignal } = {},
): Promise<Repair> =>
  inSession({ signal, blocks: new BlockPool() }, async (session) => {
    const place = stored(parsePlace(path))
    const file = tolerant(await openSingleFile(place, session))
    const parity = tolerant(await openSingleFile(parityFileOf(place), session))
    const { code, isParityDamaged, ...found } = await diagnose(file, parity)
    const damagedBytes = found.damagedBytes || Math.abs(file.size - found.bytes)
    const result: Repair = { ...found, ok: found.lost.length === 0, written: [], damagedBytes }
    if (!result.ok || dryRun) return result

    async function keep(suffix: string, from: number): Promise<void> {
      await place.sibling(suffix).store.checkVacant('file', false)
      await storeFile(place.sibling(suffix), file.read(from, file.size), false, { length: () => file.size - from })
      result.written.push(place.sibling(suffix).label)
    }
    if (file.size > found.bytes) await keep('.excess', found.bytes)
    if (damagedBytes > 0) {
      if (await mayBeSound(place, signal)) await keep('.before-repair', 0)
      await replace(place, mended(file, parity), found.bytes)
      result.written.push(place.label)
    }
    if (isParityDamaged) {
      await writeParity(place, code, true, session)
      result.written.push(parityFileOf(place).label)
    }
    return result
  })

export function describeLoss(lost: readonly [number, number][]): string {
  const total = lost.reduce((sum, [from, to]) => sum + to - from, 0)
  const some =
    lost
      .slice(0, 3)
      .map(([from, to]) => `${from} to ${to}`)
      .join(', ') + (lost.length > 3 ? ` and ${lost.length - 3} more stretches` : '')
  return `${formatSize(total)} cannot be mended or checked (bytes ${some}), so nothing was changed; for AXF, "arcpipe salvage" restores the files that survive`
}

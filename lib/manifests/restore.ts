/** Gives content back as the tree that it first was, with its own manifest and no wrapper of ours. */
import { encodeInChunks } from '../streams/bytes.js'
import { failure, isFailure, warning, type Failure, type Finding } from '../errors.js'
import { blankProfile, type Description } from '../model/model.js'
import { recordLines } from '../record/write.js'
import { counted } from '../sizes.js'
import { stash } from '../streams/stash.js'
import { DAMAGE_FILE, type Packaging } from './packaging.js'

/** `isEnclosed`: a package that came as a folder goes into a zip or tar as that folder. */
export function restore(
  description: Description,
  inContainer: boolean,
  isEnclosed = false,
): Omit<Packaging, 'sidecar'> {
  const { name, origin, root, folders, files, metadata, owner, identifiers } = description
  const kept = origin.document === undefined ? files : files.filter(({ path }) => path === origin.document)
  const enclosure = origin.enclosure ?? (isEnclosed ? name : '')
  const dropped = metadata.filter(({ body, derived }) => typeof body !== 'string' && !derived)
  const lost = [
    dropped.length > 0 && counted(dropped.length, 'metadata record'),
    origin.isAmended && 'the description that was added',
    origin.format === 'axf' && (owner ?? identifiers[0]) !== undefined && 'its owner and identifiers',
  ].filter(Boolean)
  const advice =
    origin.format === 'plain' ? 'write a package format' : '--fresh-manifest writes a package with room for them'
  return {
    folders: [root, ...(origin.document === undefined ? folders : [])],
    stored: new Map(kept.map((file) => [file, file])),
    enclosure: inContainer ? enclosure : '',
    warnings:
      lost.length > 0
        ? [warning('METADATA_DROPPED', name, `the restored tree has no place for ${lost.join(' or ')}; ${advice}`)]
        : [],
    finish(findings) {
      const hidden = hiddenDamage(description, findings)
      if (hidden.length === 0) return []
      const lines = [...recordLines(blankProfile(name, origin.format), { findings: hidden })].map((line) => `${line}\n`)
      return [{ path: DAMAGE_FILE, ...stash(encodeInChunks(lines)) }]
    },
  }
}

/** The job's failures, less those that a check against the content's own manifest would find again. */
export function hiddenDamage({ origin, files }: Description, findings: readonly Finding[]): Failure[] {
  const unprotected = origin.unprotected && new Set(origin.unprotected)
  const damaged = files.flatMap(({ path, damage }) => (damage ? [failure('CHECKSUM_MISMATCH', path, damage)] : []))
  const damagedPaths = new Set(damaged.map(({ path }) => path))
  return [...findings.filter(isFailure), ...damaged].filter(({ code, path = '' }) => {
    if (!unprotected) return true
    if (['MANIFEST_INVALID', 'FILE_UNLISTED', 'UNSAFE_PATH', 'CHECKSUM_UNKNOWN'].includes(code)) return false
    const isOfContent = code === 'FILE_MISSING' || damagedPaths.has(path)
    return !isOfContent || unprotected.has(path)
  })
}

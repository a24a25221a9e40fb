/** The next object of an AXF Collected Set: what a tree has that the last version lacks, and what it no longer has. */
import { consume } from 'streaming-iterables'
import { isAlgorithm } from '../../lib/checksums/algorithms.js'
import { ArcpipeError } from '../../lib/errors.js'
import {
  deletionOf,
  described,
  type Description,
  type Entry,
  type PackageEvent,
  type PackageStream,
  type Representation,
} from '../../lib/model/model.js'
import { withoutIdentity } from '../../lib/model/identity.js'
import { withAdded } from '../../lib/manifests/rearranging.js'
import { counted } from '../../lib/sizes.js'
import { parentOf } from '../../lib/text/names.js'
import type { Selection } from '../../lib/model/selection.js'
import { Placement } from '../../lib/streams/placement.js'
import { contextOf, type Context } from '../../lib/streams/stage.js'
import { checkFixity } from '../../transforms/check-fixity.js'

type Open = (selection: Selection) => PackageStream

/** A mode or a time that the object never had was made up when the file was extracted. */
const looksSame = (a: Entry, b: Entry | undefined): boolean =>
  a.kind === b?.kind &&
  a.size === b.size &&
  a.mode === (b.mode ?? a.mode) &&
  a.modified === (b.modified ?? a.modified) &&
  a.hardLink === b.hardLink

/** Owners are not restored, so those of a folder that was extracted are made up too. */
const continued = (folder: Entry, old: Entry | undefined): Entry =>
  old?.kind === 'folder' && old.attributes
    ? {
        ...folder,
        attributes: { ...folder.attributes, ...old.attributes },
        identifiers: folder.identifiers ?? old.identifiers,
      }
    : folder

function grown(
  { structure }: Description,
  files: Entry[],
  before: ReadonlyMap<string, Entry>,
  { notify }: Context,
): Representation[] {
  const added = files.map(({ path }) => path).filter((path) => (before.get(path)?.kind ?? 'folder') === 'folder')
  if (structure.length === 0 || added.length === 0) return structure
  const placed = withAdded(structure, added)
  if (!placed)
    notify?.(`the package has an order of its own, which leaves out the ${counted(added.length, 'new file')}`)
  return placed ?? structure
}

async function* withDescription(
  source: PackageStream,
  change: (description: Description) => Description,
): PackageStream {
  for await (const event of source)
    yield event.type === 'description'
      ? ({ ...event, description: change(event.description) } satisfies PackageEvent)
      : event
}

/** A file that looks as it did is hashed to make sure, so a file that has changed behind an unchanged time is not missed. */
async function unchangedPaths(open: Open, before: ReadonlyMap<string, Entry>, context: Context): Promise<Set<string>> {
  const isCandidate = (file: Entry): boolean =>
    looksSame(file, before.get(file.path)) &&
    (before.get(file.path)?.declared ?? []).some(({ algorithm }) => isAlgorithm(algorithm))
  let files: Entry[] = []
  const candidates = withDescription(open({ filter: isCandidate }), (description) => {
    files = description.files
    for (const file of files) file.declared = before.get(file.path)?.declared
    return { ...description, checks: [] }
  })
  const hauling = { placement: Placement.nowhere() }
  const options = { ...contextOf(context), report: undefined, checksums: [], keepGoing: true, hauling }
  await consume(checkFixity(options)(candidates))
  return new Set(files.flatMap(({ path, outcome }) => (outcome === 'verified' ? [path] : [])))
}

export async function* changesSince(last: Description, open: Open, context: Context): PackageStream {
  const before = new Map([...last.folders, ...last.files].map((entry) => [entry.path, entry]))
  const unchanged = await unchangedPaths(open, before, context)
  const present = new Set<string>()
  const filter = ({ path }: Entry): boolean => present.add(path) && !unchanged.has(path)

  yield* withDescription(open({ filter }), (now) => {
    // What it holds would be recorded as deleted.
    const unreadable = now.findings.find(({ code }) => code === 'READ_FAILED')
    if (unreadable) throw new ArcpipeError('READ_FAILED', unreadable.path, unreadable.message)
    const folders = new Set(now.folders.map(({ path }) => path))
    const deletions = [
      ...last.folders.filter(({ path }) => !folders.has(path)),
      ...last.files.filter(({ path }) => !present.has(path)),
    ].map(deletionOf)
    const needed = new Set<string>()
    for (const { path } of [...now.files, ...deletions]) needed.add(parentOf(path))
    for (const folder of now.folders) if (!looksSame(folder, before.get(folder.path))) needed.add(folder.path)
    for (const path of needed) needed.add(parentOf(path))
    for (const file of now.files) {
      const isReplaced = (before.get(file.path)?.kind ?? 'folder') !== 'folder'
      file.attributes = { ...file.attributes, processing: isReplaced ? 'REPLACE' : 'ADD' }
    }
    const { set = described(last.uuid), sequence = 1, mark } = last.version ?? {}
    const axf = {
      ...withoutIdentity(last).properties.axf,
      CollectedSetUUID: set,
      CollectedSetSequence: String(sequence + 1),
      ...(mark && { CollectedSetFollows: mark }),
    }
    context.notify?.(
      `version ${sequence + 1}: ${now.files.length} added or replaced, ${deletions.length} deleted, ${unchanged.size} unchanged`,
    )
    return {
      ...last,
      format: now.format,
      root: continued(now.root, last.root),
      files: now.files,
      findings: now.findings,
      checks: now.checks,
      doubts: now.doubts,
      announced: now.announced,
      uuid: undefined,
      created: undefined,
      version: undefined,
      deletions,
      lacksManifest: true,
      origin: { ...now.origin, enclosure: last.origin.enclosure },
      structure: now.structure.length > 0 ? now.structure : grown(last, now.files, before, context),
      folders: now.folders.filter(({ path }) => needed.has(path)).map((it) => continued(it, before.get(it.path))),
      properties: { ...last.properties, axf },
    }
  })
}

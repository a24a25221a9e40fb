/** One version of an AXF Collected Set, compiled from its first object and the later ones: section 9 of the standard. */
import { hash } from 'node:crypto'
import type { Finding } from '../../lib/errors.js'
import {
  described,
  type Description,
  type Entry,
  type PackageEvent,
  type PackageStream,
} from '../../lib/model/model.js'
import { parentOf } from '../../lib/text/names.js'
import { isWhole, mayBeSelected, select, type FileAccess, type Selection } from '../../lib/model/selection.js'
import { withoutIdentity } from '../../lib/model/identity.js'
import { saidWithout } from '../../lib/model/pruning.js'
import { takeInventory } from '../../lib/model/inventory.js'
import { replayed, type Member } from './lineage.js'

export type SetMember = (selection: Selection) => PackageStream

/** `members` are in order, from the first. A file is read only from the last object that has it. */
export async function* compileSet(members: readonly SetMember[], selection: Selection): PackageStream {
  const isWanted = mayBeSelected(selection.paths)
  const accesses = new Map<Entry, FileAccess | undefined>()
  const opened: (Member & { events: AsyncIterator<PackageEvent> })[] = []
  const settled = { files: new Set<string>(), goneFolders: new Set<string>() }
  const folders = new Map<string, Entry>()
  const isInGoneFolder = (path: string): boolean =>
    path !== '' && (settled.goneFolders.has(path) || isInGoneFolder(parentOf(path)))
  try {
    for (const open of members.toReversed()) {
      const seen: Entry[] = []
      const filter = (file: Entry): boolean => {
        seen.push(file)
        return (
          !settled.files.has(file.path) &&
          !isInGoneFolder(parentOf(file.path)) &&
          isWanted(file.path) &&
          (selection.filter?.(file) ?? true)
        )
      }
      const { bodies, leavesWork } = selection
      let access: FileAccess | undefined
      const byFile = selection.byFile && { offer: (offered: FileAccess) => void (access = offered) }
      const events = open({ bodies, leavesWork, filter, byFile, checksStructures: isWhole(selection) })[
        Symbol.asyncIterator
      ]()
      const first = await events.next()
      const description = described(
        !first.done && first.value.type === 'description' ? first.value.description : undefined,
      )
      opened.unshift({ description, events, seen })
      for (const file of byFile ? description.files : []) accesses.set(file, access)
      for (const folder of description.folders)
        if (!isInGoneFolder(folder.path)) folders.set(folder.path, filledFrom(folder, folders.get(folder.path)))
      for (const { path } of seen) settled.files.add(path)
      for (const { path, kind } of description.deletions ?? [])
        settled[kind === 'folder' ? 'goneFolders' : 'files'].add(path)
    }
    // An update begins with a listing.
    const { findings: irregular, deleted, mark } = replayed(opened, selection.bodies === false)
    const compiled = flattened(
      opened.map((it) => it.description),
      [...folders.values()],
      mark,
    )
    const whole = {
      ...compiled,
      ...saidWithout(compiled, (path) => deleted.has(path)),
      findings: [...compiled.findings, ...irregular],
    }
    const description = select(whole, { paths: selection.paths })
    const kept = new Set(description.files)
    if (![...accesses.values()].includes(undefined)) {
      selection.byFile?.offer({
        async *read(files) {
          for (const file of files) yield* (accesses.get(file) as FileAccess).read([file])
        },
      })
    }
    yield { type: 'description', description }

    const findings: Finding[] = []
    for (const { events } of opened) {
      for await (const event of { [Symbol.asyncIterator]: () => events }) {
        if (event.type === 'end') findings.push(...event.findings)
        else if (event.type === 'pieces')
          yield { ...event, pieces: event.pieces.filter(({ entry }) => kept.has(entry)) }
      }
    }
    yield { type: 'end', findings }
  } finally {
    for (const { events } of opened) await events.return?.()
  }
}

/** What a later object leaves unsaid of a folder still holds. */
function filledFrom(earlier: Entry, later = earlier): Entry {
  if (later === earlier) return later
  const attributes = earlier.attributes ? { ...earlier.attributes, ...later.attributes } : later.attributes
  return { ...later, attributes, identifiers: later.identifiers?.length ? later.identifiers : earlier.identifiers }
}

function distinct<Item>(items: Item[], keyOf: (item: Item) => unknown): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(keyOf(item)), item])).values()]
}

/** The version is a package in its own right, with no identity until it is written. What a later object leaves unsaid still holds. */
function flattened(members: readonly Description[], folders: Entry[], mark: string | undefined): Description {
  const last = described(members.at(-1))
  const root = members.map((it) => it.root).reduce((earlier, later) => filledFrom(earlier, later))
  const inventory = takeInventory([root, ...folders, ...members.flatMap(({ files }) => files)])
  for (const entry of [...inventory.folders, ...inventory.files]) {
    const { processing, ...others } = entry.attributes ?? {}
    if (processing !== undefined) entry.attributes = others
  }
  const latest = <Name extends 'title' | 'summary' | 'owner'>(name: Name): Description[Name] =>
    members.findLast((member) => member[name] !== undefined)?.[name]
  const axf = Object.fromEntries(members.flatMap(({ properties }) => Object.entries(properties.axf ?? {})))
  return withoutIdentity({
    ...last,
    ...inventory,
    title: latest('title'),
    summary: latest('summary'),
    owner: latest('owner'),
    identifiers: distinct(
      members.toReversed().flatMap(({ identifiers }) => identifiers),
      ({ type, authority, value }) => [type, authority, value],
    ),
    metadata: distinct(
      members.flatMap(({ metadata }) => metadata),
      ({ name, body, about }) => [name, hash('sha256', body), about],
    ),
    deletions: undefined,
    version: {
      set: last.properties.axf?.CollectedSetUUID as string,
      sequence: members.length,
      mark,
    },
    properties: { ...last.properties, axf },
    announced: [...new Set(members.flatMap(({ announced }) => announced))],
    findings: members.flatMap(({ findings }) => findings),
  })
}

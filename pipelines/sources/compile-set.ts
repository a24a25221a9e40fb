/** One version of an AXF Collected Set, compiled from its first object and the later ones: section 9 of the standard. */
import type { Finding } from '../../lib/errors.js'
import {
  described,
  type Description,
  type Entry,
  type PackageEvent,
  type PackageStream,
} from '../../lib/model/model.js'
import { parentOf } from '../../lib/text/names.js'
import { mayBeSelected, select, type FileAccess, type Selection } from '../../lib/model/selection.js'
import { takeInventory } from '../../lib/model/inventory.js'

export type SetMember = (selection: Selection) => PackageStream

/** `members` are in order, from the first. A file is read only from the last object that has it. */
export async function* compileSet(members: readonly SetMember[], selection: Selection): PackageStream {
  const isWanted = mayBeSelected(selection.paths)
  const accesses = new Map<Entry, FileAccess | undefined>()
  const opened: { description: Description; events: AsyncIterator<PackageEvent> }[] = []
  const settled = { files: new Set<string>(), goneFolders: new Set<string>() }
  const folders = new Map<string, Entry>()
  const isInGoneFolder = (path: string): boolean =>
    path !== '' && (settled.goneFolders.has(path) || isInGoneFolder(parentOf(path)))
  try {
    for (const open of members.toReversed()) {
      const seen: string[] = []
      const filter = (file: Entry): boolean => {
        seen.push(file.path)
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
      const events = open({ bodies, leavesWork, filter, byFile })[Symbol.asyncIterator]()
      const first = await events.next()
      const description = described(
        !first.done && first.value.type === 'description' ? first.value.description : undefined,
      )
      opened.unshift({ description, events })
      for (const file of byFile ? description.files : []) accesses.set(file, access)
      for (const folder of description.folders)
        if (!folders.has(folder.path) && !isInGoneFolder(folder.path)) folders.set(folder.path, folder)
      for (const path of seen) settled.files.add(path)
      for (const { path, kind } of description.deletions ?? [])
        settled[kind === 'folder' ? 'goneFolders' : 'files'].add(path)
    }
    const whole = flattened(
      opened.map((it) => it.description),
      [...folders.values()],
    )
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

/** The version is a package in its own right: it is no member of the set, and has no identity until it is written. */
function flattened(members: readonly Description[], folders: Entry[]): Description {
  const last = described(members.at(-1))
  const inventory = takeInventory([last.root, ...folders, ...members.flatMap(({ files }) => files)])
  for (const entry of [...inventory.folders, ...inventory.files]) delete entry.attributes?.processing
  const axf = Object.entries(last.properties.axf ?? {}).filter(([name]) => !name.startsWith('CollectedSet'))
  return {
    ...last,
    ...inventory,
    uuid: undefined,
    created: undefined,
    deletions: undefined,
    version: { set: last.properties.axf?.CollectedSetUUID as string, sequence: members.length },
    properties: { ...last.properties, axf: Object.fromEntries(axf) },
    announced: [...new Set(members.flatMap(({ announced }) => announced))],
    findings: members.flatMap(({ findings }) => findings),
  }
}

/** The guard before whatever writes a folder, zip or tar. */
import { ArcpipeError } from '../errors.js'
import type { Entry, EntryStream } from '../model/model.js'
import { isChildOf, parentOf } from '../text/names.js'
import { Bodies } from './bodies.js'
import { blaming, checkEntry, type Blame } from './rules.js'

/** A bad path may have come out of a zip or tar, and so keeps its own code. */
export const blamingInputOf =
  (writer: string): Blame =>
  (path, rule, code) =>
    code ? new ArcpipeError(code, path, rule) : blaming(`a stage before ${writer}`)(path, rule)

export async function* guardEntries(source: EntryStream, blame: Blame): EntryStream {
  const kinds = new Map<string, Entry['kind']>([['', 'folder']])
  let parent = ''
  const claim = (path: string, kind: Entry['kind']): void => {
    const earlier = kinds.get(path)
    if (earlier === 'folder' && kind === 'folder') return
    if (earlier) {
      const code = earlier === 'link' && kind === 'folder' ? 'UNSAFE_PATH' : 'NAME_COLLISION'
      throw blame(path, `paths are distinct, but a ${earlier} and a ${kind} both have this one`, code)
    }
    kinds.set(path, kind)
    if (!isChildOf(path, parent)) claim((parent = parentOf(path)), 'folder')
  }
  const bodies = new Bodies((entry) => {
    checkEntry(entry, blame)
    claim(entry.path, entry.kind)
    return entry
  }, blame)
  for await (const pieces of source) yield bodies.admit(pieces)
  bodies.checkNoneIsOpen()
}

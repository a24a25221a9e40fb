/** The guard before every writer of a package, and behind every stage that we did not write. */
import { asAltered } from '../model/identity.js'
import { type Description, type EndEvent, type Entry, type PackageEvent, type PackageStream } from '../model/model.js'
import { Bodies } from './bodies.js'
import { Changes, type ChangeOptions } from './changes.js'
import { checkedDescription, type Blame } from './rules.js'
import { watchOf, type SourceWatch } from './source-watch.js'

export interface GuardOptions extends ChangeOptions {
  blame: Blame
  /** Of the stream that went into the stage. The default is the one that the description carries, if any. */
  watch?: SourceWatch
}

/** The end is passed on only once nothing has followed it. */
export async function* guardPackage(source: PackageStream, options: GuardOptions): AsyncGenerator<PackageEvent, void> {
  const { blame } = options
  let state: { bodies: Bodies; files: readonly Entry[]; changes?: Changes } | undefined
  let begun = 0
  let end: EndEvent | undefined

  function begin({ path }: Entry): Entry {
    const due = state?.files[begun++]
    if (due?.path === path) return due
    if (due && state?.files.some((file, at) => at >= begun && file.path === path))
      throw blame(due.path, `bodies come in the order described, but that of ${path} comes where this is due`)
    throw blame(path, 'each body is described, and comes once')
  }
  function describe(given: Description): Description {
    const checked = checkedDescription(given, blame)
    const watch = options.watch ?? watchOf(given)
    const changes = watch && new Changes(watch, checked, options)
    const description = changes?.description ?? checked
    state = { bodies: new Bodies(begin, blame), files: description.files, changes }
    return description.isPartial ? asAltered(description) : description
  }

  for await (const event of source) {
    if (end) throw blame(undefined, 'nothing follows the end')
    if (event?.type === 'description' && !state) yield { type: 'description', description: describe(event.description) }
    else if (event?.type === 'end' && state && Array.isArray(event.findings)) end = event
    else if (event?.type === 'pieces' && state) {
      const pieces = state.bodies.admit(event.pieces)
      state.changes?.check(pieces, blame)
      if (pieces.length > 0) yield { type: 'pieces', pieces }
    } else throw blame(undefined, 'a package is one description, then pieces, then an end with its findings')
  }
  state?.bodies.checkNoneIsOpen()
  const absent = state?.files[begun]
  if (absent) throw blame(absent.path, 'each file that is described has a body, and this has none')
  if (!end) throw blame(undefined, 'a package has an end, and this stops without one')
  yield state?.changes?.completed(end) ?? end
}

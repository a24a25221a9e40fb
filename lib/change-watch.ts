/**
 * Stands on both sides of a stage that we did not write, so that what it changes is never passed off as it was.
 * A stage that means to change a file gives a new entry for it in the description; the old manifest then loses
 * its standing. Bytes that change under an old entry are an error.
 */
import { updateCrc } from './checksums/hashers.js'
import { ArcpipeError } from './errors.js'
import { asAltered, type Entry, type PackageEvent } from './model.js'

interface Watch {
  before(event: PackageEvent): PackageEvent
  after(event: PackageEvent): PackageEvent
}

export function watchForChanges(stageName: string, notify?: (message: string) => void): Watch {
  const given = new Map<Entry, string>()
  const [crcsIn, crcsOut] = [new Map<Entry, number>(), new Map<Entry, number>()]
  const shapeOf = ({ path, size }: Entry): string => `${size} ${path}`
  let length = 0
  return {
    before(event) {
      if (event.type === 'description')
        for (const entry of [...event.description.folders, ...event.description.files]) given.set(entry, shapeOf(entry))
      if (event.type === 'pieces')
        for (const { entry, bytes } of event.pieces) crcsIn.set(entry, updateCrc(bytes, crcsIn.get(entry) ?? 0))
      return event
    },
    after(event) {
      if (event.type === 'description') {
        const { description } = event
        const entries = [...description.folders, ...description.files]
        if (entries.length === given.size && entries.every((entry) => given.get(entry) === shapeOf(entry))) return event
        // New entries have been hashed by nobody, so the writers must check again.
        for (const file of description.files)
          if (!given.has(file)) file.declared = file.digests = file.declaredSize = undefined
        return { ...event, description: { ...asAltered(description, notify), computed: undefined } }
      }
      for (const { entry, bytes, last } of event.type === 'pieces' ? event.pieces : []) {
        crcsOut.set(entry, updateCrc(bytes, crcsOut.get(entry) ?? 0))
        length += bytes.length
        if (!last) continue
        if (length !== entry.size || (given.has(entry) && crcsIn.get(entry) !== crcsOut.get(entry))) {
          throw new ArcpipeError(
            'STAGE_FAILED',
            entry.path,
            `${stageName} changed it without describing a new entry of the right size`,
          )
        }
        length = 0
      }
      return event
    },
  }
}

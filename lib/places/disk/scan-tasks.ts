/** Lists some folders, and looks at some entries, on whichever thread it is given to. Lists are separated by NULs. */
import { lstatSync, readdirSync, readlinkSync } from 'node:fs'
import { ioError } from '../../errors.js'
import { nameFromBytes, systemPath } from '../../text/names.js'
import { modifiedOf } from './read-task.js'

export function namesIn(folder: string): string[] {
  const names = readdirSync(systemPath(folder))
  const lossy = names.some((name) => name.includes('\ufffd'))
  return (lossy ? readdirSync(systemPath(folder), 'buffer').map(nameFromBytes) : names).sort()
}

const reasonOf = (error: unknown): string => ioError('read', '', error).reason

/** For each folder its names, separated by slashes, or why it has none. */
const listFolders = (locations: string): { names: string; fault?: string }[] =>
  locations.split('\0').map((location) => {
    try {
      return { names: namesIn(location).join('/') }
    } catch (error) {
      return { names: '', fault: reasonOf(error) }
    }
  })

export const FACTS = 5

export interface Looks {
  /** For each entry: its mode with its type, its size, its time, its owner and its group. */
  facts: Float64Array
  /** By their numbers, those that could not be looked at. */
  faults: Map<number, string>
  /** By their numbers, the device and inode of files that have several names. */
  inodes: Map<number, string>
}

function lookAtEntries(list: string): Looks {
  const locations = list.split('\0')
  const looks: Looks = { facts: new Float64Array(FACTS * locations.length), faults: new Map(), inodes: new Map() }
  locations.map(systemPath).forEach((location, at) => {
    try {
      const stats = lstatSync(location)
      looks.facts[FACTS * at] = stats.mode
      looks.facts[FACTS * at + 1] = stats.isSymbolicLink() ? readlinkSync(location, 'buffer').length : stats.size
      looks.facts[FACTS * at + 2] = modifiedOf(stats)
      looks.facts[FACTS * at + 3] = stats.uid
      looks.facts[FACTS * at + 4] = stats.gid
      if (stats.nlink === 1 || !stats.isFile()) return
      // Inode numbers can be too large for a double.
      const { dev, ino } = lstatSync(location, { bigint: true })
      if (stats.nlink > 1) looks.inodes.set(at, `${dev} ${ino}`)
    } catch (error) {
      looks.faults.set(at, reasonOf(error))
    }
  })
  return looks
}

export const listTask = { name: 'list', run: listFolders }
export const lookTask = { name: 'look', run: lookAtEntries }

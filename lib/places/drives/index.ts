/** `tape:DEVICE`, `tape:HOST:DEVICE`, `tape:FILE.tap`, `tape:FOLDER` and `block:DEVICE`. */
import { resolve } from 'node:path'
import { physical, statsIfAny } from '../disk/folders.js'
import { diskPlace } from '../disk/index.js'
import { stampOf } from '../disk/reading.js'
import { addressOf } from '../disk/staging.js'
import type { DriveAbility, Place } from '../place.js'
import { withoutSecrets } from '../urls.js'
import type { DriveAddress } from './drive.js'

/** A folder that is yet to be made is known by the slash at its end. */
export function drivePlace(text: string, isBeingPrepared = false): Place | undefined {
  const [, kind, rest] = /^(tape|block):(.*)$/s.exec(text) ?? []
  if (rest === undefined) return undefined
  if (/^[a-z][a-z0-9+.-]+:\/\//i.test(rest))
    return { text, absolute: text, label: withoutSecrets(text), fault: 'a drive is not named by a URL' }
  if (kind === 'block') return onThisMachine(text, rest, { label: text, isDisk: true, path: rest })
  const [, host, device] = /^([^/:]+):(\/.*)$/s.exec(rest) ?? []
  if (device !== undefined)
    return { text, absolute: text, label: text, medium: { drive: driveAt({ label: text, host, path: device }) } }
  const isFolder = statsIfAny(rest)?.isDirectory() ?? (isBeingPrepared && rest.endsWith('/'))
  return onThisMachine(text, rest, isFolder ? undefined : { label: text, path: rest })
}

/** A plain path is prepared as a folder, and otherwise read as an image or a device. */
export const unprefixedMedium = (path: string, isBeingPrepared: boolean): Place =>
  onThisMachine(path, path, isBeingPrepared ? undefined : { label: path, path })

function onThisMachine(text: string, path: string, drive: DriveAddress | undefined): Place {
  const folder = drive ? undefined : diskPlace(path)
  return {
    text,
    absolute: text.slice(0, -path.length) + resolve(physical(path)),
    label: text,
    path,
    address: (followsLink) => addressOf(physical(path), followsLink),
    stamp: () => stampOf(path),
    medium: drive ? { drive: driveAt(drive) } : folder && { folder },
    probe: folder?.probe,
  }
}

const driveAt = (address: DriveAddress): DriveAbility => ({
  isMechanical:
    address.host !== undefined || (!address.isDisk && statsIfAny(address.path)?.isCharacterDevice() === true),
  runsCommand: address.host !== undefined,
  open: async (...request) => (await import('./open.js')).openDrive(address, ...request),
})

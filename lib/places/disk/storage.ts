/** What kind of storage a path is on, as far as Linux tells. Elsewhere it is taken for a solid-state disk. */
import { readFileSync, realpathSync, statfsSync, statSync } from 'node:fs'
import { systemCode } from '../../errors.js'
import type { Pace } from '../../streams/crew.js'
import { systemPath } from '../../text/names.js'

export interface Storage {
  pace: Pace
  /** Behind a network or a program. Flushing the whole file system may not reach it. */
  isRemote: boolean
  /** A gap in a file costs nothing, and can be filled later by another thread. */
  takesPositions: boolean
  isLtfs: boolean
  /** Memory, or an NVMe drive. However slow it is for a while, that is not from seeking. */
  isSolid: boolean
}

/** The magic numbers of statfs(2). */
const SPARSE_LOCAL = {
  ext: 0xef53,
  xfs: 0x58465342,
  btrfs: 0x9123683e,
  zfs: 0x2fc12fc1,
  f2fs: 0xf2f52010,
  tmpfs: 0x01021994,
  overlay: 0x794c7630,
}
const SPARSE_REMOTE = { nfs: 0x6969, ceph: 0x00c36400, lustre: 0x0bd00bd0, gpfs: 0x47504653, beegfs: 0x19830326 }
/** These fill a gap with zeros, or refuse it. */
const OTHER_REMOTE = { fuse: 0x65735546, cifs: 0xff534d42, smb2: 0xfe534d42, v9fs: 0x01021997, afs: 0x6b414653 }

const isAmong = (type: number | undefined, ...tables: Record<string, number>[]): boolean =>
  tables.some((table) => Object.values(table).includes(type ?? NaN))

/** Only speed depends on these answers, so a system that gives none is no error. */
function ifKnown<Answer>(ask: () => Answer): Answer | undefined {
  try {
    return process.platform === 'linux' ? ask() : undefined
  } catch (error) {
    if (systemCode(error) === undefined) throw error
    return undefined
  }
}

export function storageOf(path: string): Storage {
  const type = ifKnown(() => statfsSync(systemPath(path)).type >>> 0)
  const device = ifKnown(() => deviceName(statSync(systemPath(path), { bigint: true }).dev))
  const isRemote = isAmong(type, SPARSE_REMOTE, OTHER_REMOTE)
  const isLtfs = type === OTHER_REMOTE.fuse && ifKnown(() => isLtfsMount(device)) === true
  const usual = isRemote ? 'waiting' : 'computing'
  const pace = isLtfs || (device && ifKnown(() => spins(`/sys/dev/block/${device}`))) ? 'seeking' : usual
  const isSolid = type === SPARSE_LOCAL.tmpfs || ifKnown(() => isFlash(`/sys/dev/block/${device}`)) === true
  return { pace, isRemote, isLtfs, isSolid, takesPositions: isAmong(type, SPARSE_LOCAL, SPARSE_REMOTE) }
}

function deviceName(number: bigint): string {
  const major = ((number >> 8n) & 0xfffn) | ((number >> 32n) & ~0xfffn)
  const minor = (number & 0xffn) | ((number >> 12n) & 0xffffff00n)
  return `${major}:${minor}`
}

/** `device` is its folder in sysfs. A virtual machine's disk says that it spins, whatever it is. */
export function spins(device: string): boolean {
  const folder = realpathSync(device)
  if (/\/(virtio\d|vbd-\d|loop\d)/.test(folder)) return false
  const flagIn = (disk: string): string | undefined => ifKnown(() => readFileSync(`${disk}/queue/rotational`, 'utf8'))
  // A partition lies in its disk's folder.
  return (flagIn(folder) ?? flagIn(`${folder}/..`))?.trim() === '1'
}

/** A RAID controller may say of its disks that they do not spin. */
export const isFlash = (device: string): boolean => /\/nvme\d+n\d+(\/|$)/.test(realpathSync(device)) && !spins(device)

const isLtfsMount = (device: string | undefined): boolean =>
  readFileSync('/proc/self/mountinfo', 'utf8')
    .split('\n')
    .some((line) => line.split(' ')[2] === device && / - (fuse\.ltfs |\S+ ltfs\b)/i.test(line))

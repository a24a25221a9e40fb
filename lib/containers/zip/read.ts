import { ArcpipeError, warning } from '../../errors.js'
import { enforce } from '../../limits.js'
import { takeInventory } from '../../model/inventory.js'
import { totalSize, type Entry } from '../../model/model.js'
import { sliceOf, type SeekableSource } from '../../streams/byte-source.js'
import type { Tree } from '../../streams/tree.js'
import type { OpenOptions } from '../container.js'
import { dataOffset, readMembers } from './bodies.js'
import { readDirectory, type ZipMember } from './directory.js'
import { LOCAL_HEADER_SIZE, STORED } from './fields.js'
import { METHODS } from './methods.js'
import { viewOf } from './view.js'

export async function openZip(
  file: SeekableSource,
  options: Partial<OpenOptions> = {},
  mayHavePrefix = false,
): Promise<Tree> {
  const { blocks, threads, namesEncoding, part } = options
  const view = await viewOf(file, part, mayHavePrefix)
  const { source } = view
  const members = await readDirectory(view, namesEncoding)
  // Unlike deflate, the other methods have no ratio that they cannot pass.
  const unbounded = members.flatMap(({ entry, method }) => (METHODS.has(method) ? [entry] : []))
  enforce('expansion', totalSize(unbounded), source.label, 'its decompressed size')
  const guessed = 'its name in the zip is not UTF-8, and was read as CP437; --names-encoding gives the right code page'
  checkExtents(members, source)
  const byEntry = new Map(members.map((member) => [member.entry, member]))
  const memberOf = (entry: Entry): ZipMember => byEntry.get(entry) as ZipMember
  return {
    ...takeInventory(byEntry.keys()),
    findings: [
      ...view.findings,
      ...members.flatMap(({ entry, isNameGuessed }) =>
        isNameGuessed ? [warning('ENCODING_GUESSED', entry.path, guessed)] : [],
      ),
    ],
    read: (files, left) =>
      readMembers({ source, blocks, threads, leavesWork: left !== undefined }, files.map(memberOf)),
    async sliceOf(file) {
      const member = memberOf(file)
      return member.method !== STORED
        ? undefined
        : sliceOf(source, file.path, await dataOffset(source, member), file.size)
    },
  }
}

/** Members that share bytes are how a small zip is made to hold petabytes. */
function checkExtents(members: readonly ZipMember[], { size }: SeekableSource): void {
  members.forEach(({ entry, headerOffset, storedSize }, at) => {
    if (headerOffset + LOCAL_HEADER_SIZE + storedSize > (members[at + 1]?.headerOffset ?? size)) {
      throw new ArcpipeError('CONTAINER_DAMAGED', entry.path, 'its place in the zip overlaps what follows it')
    }
  })
}

/** 7z, which bsdtar turns into a tar. */
import { updateCrc } from '../../checksums/hashers.js'
import { ArcpipeError } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'
import { readRange, type ByteSource } from '../../streams/byte-source.js'
import { gather } from '../../streams/bytes.js'
import { throughTool } from '../../streams/tool.js'
import { begins, remade } from '../compressors.js'
import type { Container } from '../container.js'
import { openTar } from '../tar/read.js'

const START_HEADER = 32

/** Its directory is at its end, and bsdtar would take one that is not there for an empty archive. */
async function checkWhole(source: ByteSource): Promise<void> {
  const head = await readRange(source, 0, START_HEADER)
  const cut = new ArcpipeError(
    'TRUNCATED',
    source.label,
    'the 7z has no directory; the copy is incomplete, or it is one of several volumes, which "cat" joins',
  )
  if (head.length < START_HEADER) throw cut
  if (updateCrc(head.subarray(12), 0) !== head.readUInt32LE(8))
    throw new ArcpipeError(
      'CONTAINER_DAMAGED',
      source.label,
      "the 7z's first header is damaged, or its writer never finished",
    )
  const end = START_HEADER + Number(head.readBigUInt64LE(12) + head.readBigUInt64LE(20))
  if (end > (source.size ?? Infinity)) throw cut
}

export const sevenZip: Container = {
  suffixes: ['7z'],
  mayBe: (head) => begins(head, /^7z\xbc\xaf\x27/),
  async open(source, { keep, scratch, asFile, onSecondPass, onListed, signal }) {
    await checkWhole(source)
    const { path, descriptor } = await asFile()
    const bsdtar = (args: string[], discardsOutput = false): ByteStream =>
      throughTool(
        { command: 'bsdtar', args, package: 'libarchive-tools', discardsOutput },
        source.label,
        descriptor,
        signal,
      )
    onSecondPass('compressed')
    // In making a tar, bsdtar passes over a wrong CRC and exits 0. In extracting it does not, so it does that too.
    const testing = gather(bsdtar(['-xOf', path], true))
    // With -P an unsafe path stays as it is, and is refused.
    const listing = openTar(
      remade(source.label, () => bsdtar(['-cPf', '-', '--format=pax', `@${path}`])),
      { keep, scratch, onListed },
    )
    const [, tree] = await Promise.all([testing, listing]).catch(async (error: Error) => {
      // The test has the better reason, but must not go on through a bomb.
      if (error instanceof ArcpipeError && error.code === 'CONTAINER_DAMAGED') await testing
      throw error
    })
    return tree
  },
}

/** A hard link's data lies at its first name. Where going back means starting again, the data is kept as it passes. */
import { addTo } from '../../groups.js'
import type { Entry, EntryStream, Piece } from '../../model/model.js'
import { piecesOf } from '../../streams/tree.js'
import { fromArray } from '../../streams/stage.js'
import type { Scratch } from '../../streams/byte-source.js'
import type { OpenOptions } from '../container.js'

const KEPT_IN_MEMORY = 16 * 2 ** 20

function inMemory(): Scratch {
  const chunks: Buffer[] = []
  return {
    write: (bytes) => Promise.resolve(void chunks.push(Buffer.from(bytes))),
    read: () => fromArray(chunks),
    close: () => Promise.resolve(),
  }
}

/** Files that are next to one another, and for which `offsetOf` gives one number, are read once. */
export async function* withRepeats(
  files: readonly Entry[],
  offsetOf: (file: Entry) => number | undefined,
  read: (files: readonly Entry[]) => EntryStream,
  scratch: OpenOptions['scratch'],
): EntryStream {
  const firsts: Entry[] = []
  const repeats = new Map<Entry, Entry[]>()
  for (const file of files) {
    const first = firsts.at(-1)
    if (!first || offsetOf(file) === undefined || offsetOf(file) !== offsetOf(first)) firsts.push(file)
    else addTo(repeats, first, file)
  }
  let copy: Scratch | undefined
  try {
    for await (const pieces of read(firsts)) {
      let batch: Piece[] = []
      for (const piece of pieces) {
        const { entry, offset, bytes, last } = piece
        const others = repeats.get(entry) ?? []
        batch.push(piece)
        if (others.length === 0) continue
        if (offset === 0 && last) {
          for (const other of others) batch.push({ entry: other, offset, bytes, last })
          continue
        }
        copy ??= entry.size > KEPT_IN_MEMORY ? await scratch(entry.path) : inMemory()
        await copy.write(bytes)
        if (!last) continue
        yield batch
        batch = []
        for (const other of others) yield* piecesOf(other, copy.read())
        await copy.close()
        copy = undefined
      }
      if (batch.length > 0) yield batch
    }
  } finally {
    await copy?.close()
  }
}

import type { Entry, PackageStream, Piece } from '../../../lib/model/model.js'
import type { FileAccess } from '../../../lib/model/selection.js'
import type { Cleanup } from '../../../lib/streams/cleanup.js'

async function* piecesIn(events: PackageStream): AsyncGenerator<Piece, void> {
  for await (const event of events) if (event.type === 'pieces') yield* event.pieces
}

/** For a source that can only be read from its start: files that are asked for in their order share one pass. */
export function inSharedPasses(access: FileAccess, files: Entry[], cleanup: Cleanup): (file: Entry) => PackageStream {
  const numbers = new Map(files.map((file, at) => [file, at]))
  let parked: { behind: number; pieces: AsyncGenerator<Piece, void> } | undefined
  cleanup.add(() => parked?.pieces.return())
  return async function* (file) {
    const number = numbers.get(file) as number
    const earlier = parked && parked.behind < number ? parked.pieces : undefined
    if (earlier) parked = undefined
    const pieces = earlier ?? piecesIn(access.read(files.slice(number)))
    let hasFailed = false
    try {
      for (let next; !(next = await pieces.next()).done;) {
        if (next.value.entry !== file) continue
        yield { type: 'pieces', pieces: [next.value] }
        if (next.value.last) return
      }
    } catch (error) {
      hasFailed = true
      throw error
    } finally {
      const dropped = hasFailed ? undefined : parked
      if (!hasFailed) parked = { behind: number, pieces }
      await dropped?.pieces.return()
    }
  }
}

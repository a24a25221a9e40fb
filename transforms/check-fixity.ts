import { hold, type Release } from '../lib/blocks.js'
import { DEFAULT_ALGORITHM, requireAlgorithm } from '../lib/checksums/algorithms.js'
import { Checker, type CheckerOptions } from '../lib/checksums/checker.js'
import type { Computed } from '../lib/checksums/compare.js'
import { described, type PackageEvent } from '../lib/model.js'
import { firstAndAll, stage, workAhead, type Context, type Stage } from '../lib/stage.js'

export interface FixityOptions extends CheckerOptions {
  /** Computed for every file, for a target to record. The source's own are always checked, and kept. */
  checksums?: readonly string[]
}

const BATCHES_AHEAD = 4

/** Checks each file against what its source declares, and computes the digests for the target, in the same pass. */
export function checkFixity(options: FixityOptions = {}): Stage<PackageEvent, PackageEvent> {
  const checksums = [...new Set((options.checksums ?? [DEFAULT_ALGORITHM]).map(requireAlgorithm))]
  return stage(options, async function* (source) {
    let checker: Checker | undefined
    const startHashing = async (event: PackageEvent): Promise<Hashed> => {
      if (event.type === 'description') checker = new Checker(event.description, checksums, options)
      const pieces = event.type === 'pieces' ? event.pieces : []
      const release = hold(pieces.map((piece) => piece.bytes))
      return { event, release, digests: await described(checker).hasher.hash(pieces) }
    }
    for await (const { event, release, digests } of workAhead(source, BATCHES_AHEAD, startHashing)) {
      if (event.type === 'description') yield described(checker).begin()
      else if (event.type === 'end') yield await described(checker).end(event)
      else {
        await described(checker).judgeBatch(event.pieces, digests)
        yield event
      }
      release()
    }
  })
}

interface Hashed {
  event: PackageEvent
  release: Release
  digests: Computed[]
}

/**
 * What a writer puts before itself, so that it is never given an unchecked file. It passes a stream through
 * that has been checked already, with one of the algorithms that the format needs.
 */
export function ensureFixity(
  accepted: readonly string[] | undefined,
  context: Context,
): Stage<PackageEvent, PackageEvent> {
  return stage(context, async function* (source) {
    const { first, all } = await firstAndAll(source)
    const computed = first?.type === 'description' ? first.description.computed : undefined
    const suffices = computed && (!accepted || computed.some((name) => accepted.includes(name)))
    yield* suffices ? all : checkFixity({ ...context, checksums: [...(computed ?? []), DEFAULT_ALGORITHM] })(all)
  })
}

/** The check of fixity, which is a stage of its own and also stands before every writer. */
import { DEFAULT_ALGORITHM, requireAlgorithm } from '../checksums/algorithms.js'
import { checked } from '../checksums/checked.js'
import type { Description, Entry, EntryStream, PackageEvent, PackageStream } from '../model/model.js'
import { contextOf, firstAndAll, stage, type Context, type Stage } from '../streams/stage.js'
import { guardPackage } from './packages.js'
import { blaming } from './rules.js'
import { SourceWatch } from './source-watch.js'

/** Streams that come straight from the checker, so that nothing can have touched them since. */
export const freshlyChecked = new WeakSet<object>()

export const algorithmsOf = (checksums: readonly string[]): string[] => [...new Set(checksums.map(requireAlgorithm))]

export const guarded = (source: PackageStream, next: string, { notify }: Context): PackageStream =>
  guardPackage(source, { blame: blaming(`a stage before ${next}`), notify })

const isUntouched = (source: object, { isGuarded }: Context): boolean => isGuarded ?? freshlyChecked.has(source)

/**
 * A well-formed package whose every file has been checked, with the checksums that `needed` gives for those that it has.
 * An earlier check counts only if nothing can have changed the bytes since.
 */
async function* admitted(
  source: PackageStream,
  isStillChecked: boolean,
  needed: (computed: string[] | undefined) => string[],
  options: Context & { keepGoing?: boolean },
): PackageStream {
  const { first, all } = await firstAndAll(source)
  const { computed, keepsGoing } = first?.type === 'description' ? first.description : {}
  const checksums = needed(computed)
  if (checksums === computed && isStillChecked) return yield* all
  yield* checked(all, algorithmsOf(checksums), { ...contextOf(options), keepGoing: options.keepGoing ?? keepsGoing })
}

/** Makes a stage of a writer, which is then given only checked files, with one of the `accepted` algorithms. */
export function packageWriter<Out>(
  name: string,
  accepted: readonly string[] | undefined,
  context: Context,
  write: (source: PackageStream) => AsyncGenerator<Out>,
): Stage<PackageEvent, Out> {
  const needed = (computed: string[] | undefined): string[] =>
    computed && (!accepted || computed.some((it) => accepted.includes(it)))
      ? computed
      : [...(computed ?? []), DEFAULT_ALGORITHM]
  return (source) =>
    stage<PackageEvent, Out>(context, (events) =>
      write(admitted(guarded(events, name, context), isUntouched(source, context), needed, contextOf(context))),
    )(source)
}

type Reshaper = (source: PackageStream) => AsyncGenerator<PackageEvent>

/** Makes a stage of ours that changes a package, and answers for that. In a chain by hand, its result is watched afresh. */
export function reshaping(name: string, context: Context, reshape: Reshaper): Stage<PackageEvent, PackageEvent> {
  return (source) => {
    const output = stage<PackageEvent, PackageEvent>(context, (events) => {
      const reshaped = reshape(guarded(events, name, context))
      return context.isGuarded ? reshaped : new SourceWatch().over(reshaped as PackageStream)
    })(source)
    if (freshlyChecked.has(source)) freshlyChecked.add(output)
    return output
  }
}

/** The same, for one that shows bodies to a user's code, and so needs them checked. */
export function afterCheck(
  name: string,
  options: Context & { keepGoing?: boolean },
  reshape: Reshaper,
): Stage<PackageEvent, PackageEvent> {
  return (source) => {
    const output = reshaping(name, options, (events) =>
      reshape(admitted(events, isUntouched(source, options), (computed) => computed ?? [], options)),
    )(source)
    freshlyChecked.add(output)
    return output
  }
}

/** Files that join a package behind its check get what that has given the others. */
export async function* withDigests(
  files: Entry[],
  bodies: EntryStream,
  whole: Description,
  context: Context,
): EntryStream {
  if (!whole.computed) return void (yield* bodies)
  async function* alone(): PackageStream {
    yield { type: 'description', description: { ...whole, files, announced: [], findings: [], lacksManifest: true } }
    for await (const pieces of bodies) yield { type: 'pieces', pieces }
    yield { type: 'end', findings: [] }
  }
  for await (const event of checked(alone(), whole.computed, contextOf(context)))
    if (event.type === 'pieces') yield event.pieces
}

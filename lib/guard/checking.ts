/** The check of fixity, which is a stage of its own and also stands before every writer. */
import { DEFAULT_ALGORITHM, requireAlgorithm } from '../checksums/algorithms.js'
import { checked } from '../checksums/checked.js'
import type { PackageEvent, PackageStream } from '../model/model.js'
import { firstAndAll, stage, type Context, type Stage } from '../streams/stage.js'
import { guardPackage } from './packages.js'
import { blaming } from './rules.js'

/** Streams that come straight from the checker, so that nothing can have touched them since. */
export const freshlyChecked = new WeakSet<object>()

export const algorithmsOf = (checksums: readonly string[]): string[] => [...new Set(checksums.map(requireAlgorithm))]

export const guarded = (source: PackageStream, next: string, { notify }: Context): PackageStream =>
  guardPackage(source, { blame: blaming(`a stage before ${next}`), notify })

/**
 * Makes a stage of a writer, which is then given only a well-formed package whose every file has been checked, with
 * one of the `accepted` algorithms. An earlier check counts only if nothing can have changed the bytes since.
 */
export function packageWriter<Out>(
  name: string,
  accepted: readonly string[] | undefined,
  context: Context,
  write: (source: PackageStream) => AsyncGenerator<Out>,
): Stage<PackageEvent, Out> {
  async function* admitted(source: PackageStream, isUntouched: boolean): PackageStream {
    const { first, all } = await firstAndAll(guarded(source, name, context))
    const { computed, keepsGoing: keepGoing } = first?.type === 'description' ? first.description : {}
    const suffices = computed && (!accepted || computed.some((it) => accepted.includes(it)))
    if (suffices && isUntouched) return yield* all
    const checksums = algorithmsOf(suffices ? computed : [...(computed ?? []), DEFAULT_ALGORITHM])
    yield* checked(all, checksums, { ...context, keepGoing })
  }
  return (source) => {
    const isUntouched = context.isGuarded ?? freshlyChecked.has(source)
    return stage<PackageEvent, Out>(context, (events) => write(admitted(events, isUntouched)))(source)
  }
}

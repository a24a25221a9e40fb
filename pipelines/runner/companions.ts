/** The files that go beside a package, and appear with it: a PAX's sidecar, and a parity file. */
import { createMultiHasher, type MultiHasher } from '../../lib/checksums/compare.js'
import { ArcpipeError, ioError } from '../../lib/errors.js'
import type { Sidecar } from '../../lib/manifests/format.js'
import type { ByteStream } from '../../lib/model/model.js'
import { stored, type SinkOptions, type StoredPlace } from '../../lib/places/place.js'
import type { Sink } from '../../lib/streams/sink.js'
import { fromArray, type Context } from '../../lib/streams/stage.js'
import { parityFileOf, sidecarOf, writesSidecar, type Branch, type Output } from './branch.js'

interface Companion {
  place: StoredPlace
  /** An old one describes the package that is being replaced, and goes with it, even if there is no new one. */
  goesWithOld: boolean
  sink?: Sink<Uint8Array>
}

export function withCompanions(output: Output, branch: Branch, context: SinkOptions): Output {
  const { kind, force = false } = branch
  const place = stored(branch.place)
  const sidecarFile: Companion = { place: sidecarOf(place), goesWithOld: force && writesSidecar(branch) }
  const parityFile: Companion = { place: parityFileOf(place), goesWithOld: force && kind === 'file' }
  const companions = [parityFile, sidecarFile]
  let sidecar: Sidecar | undefined
  let hasher: MultiHasher | undefined

  function write(companion: Companion, bytes: ByteStream): Promise<void> {
    companion.sink = companion.place.store.fileSink(force, context)
    return companion.sink.write(bytes)
  }
  async function beside(wanted: Sidecar): Promise<void> {
    await sidecarFile.place.store.checkVacant('file', force)
    sidecar = wanted
    if (kind !== 'file') return
    hasher = await createMultiHasher(wanted.algorithms)
    if (wanted.algorithms.length > 0) output.facts.placement?.withdraw()
  }
  async function* hashed(source: ByteStream): ByteStream {
    for await (const chunk of source) {
      hasher?.update(chunk)
      yield chunk
    }
  }
  return {
    ...output,
    facts: { ...output.facts, beside, writeParity: (bytes) => write(parityFile, bytes) },
    async write(source) {
      await output.write(kind === 'file' ? hashed(source as ByteStream) : source)
      if (sidecar) await write(sidecarFile, fromArray(sidecar.render(hasher?.finish())))
    },
    commit() {
      const affected = companions.filter(({ sink, goesWithOld }) => sink ?? goesWithOld)
      if (affected.length === 0) return output.commit()
      return (place.store.setAside ? commitTogether : commitInTurn)(output, place, affected, force, context)
    },
    async close() {
      await Promise.all([output.close(), ...companions.flatMap(({ sink }) => sink?.close() ?? [])])
    },
  }
}

const removal = (label: string): string => `${label} is removed, with the package that it was for`

/** Where nothing can be set aside, companions follow their package, so that a failure has cost the old one nothing. */
async function commitInTurn(
  output: Output,
  place: StoredPlace,
  companions: readonly Companion[],
  force: boolean,
  { notify }: Context,
): Promise<string[]> {
  const written = await output.commit()
  const undo = [place]
  try {
    for (const { place: companion, sink } of companions) {
      await sink?.commit()
      if (sink) undo.push(companion)
      // Keys that may only write cannot look, and could not remove it either.
      else if ((await companion.store.look().catch(unlessForbidden))?.isFolder === false) {
        await companion.store.remove()
        notify?.(removal(companion.label))
      }
    }
  } catch (error) {
    // With `force`, the new package may be all that is left of the old one.
    if (force) notify?.(`${place.label} is written, but what lies beside it may be old or absent; run this again`)
    else for (const { store } of undo.reverse()) await store.remove()
    throw error
  }
  return [...written, ...undo.slice(1).map(({ label }) => label)]
}

const unlessForbidden = (error: Error): Promise<undefined> =>
  error instanceof ArcpipeError && error.code === 'UNAUTHORISED' ? Promise.resolve(undefined) : Promise.reject(error)

/** Companions go first: a PAX that appeared without its sidecar could be ingested without it. */
async function commitTogether(
  output: Output,
  place: StoredPlace,
  companions: readonly Companion[],
  force: boolean,
  { notify }: Context,
): Promise<string[]> {
  const undo: (() => Promise<void>)[] = []
  let discard: (() => Promise<void>)[] = []
  const before = await place.store.look()
  try {
    for (const {
      place: { store, label },
      sink,
    } of companions) {
      if (force && store.setAside && (await store.look())) {
        const old = await store.setAside()
        undo.push(old.restore)
        discard.push(old.discard)
        if (!sink) notify?.(removal(label))
      }
      if (!(await store.look())) undo.push(() => store.remove())
      await sink?.commit()
    }
    return [...(await output.commit()), ...companions.flatMap((it) => (it.sink ? [it.place.label] : []))]
  } catch (error) {
    // The package may have its name although a last flush failed.
    const isInPlace = (await place.store.look())?.identity !== before?.identity
    if (!isInPlace) {
      discard = []
      for (const step of undo.reverse()) await step()
    }
    throw ioError('write', place.label, error)
  } finally {
    for (const step of discard) await step().catch(() => undefined)
  }
}

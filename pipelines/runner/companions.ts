/** The files that go beside a package, and appear with it: a PAX's sidecar, and a parity file. */
import { createMultiHasher, type MultiHasher } from '../../lib/checksums/compare.js'
import { ioError } from '../../lib/errors.js'
import type { Sidecar } from '../../lib/manifests/format.js'
import type { ByteStream } from '../../lib/model/model.js'
import { stored, type StoredPlace } from '../../lib/places/place.js'
import type { Sink } from '../../lib/streams/sink.js'
import { fromArray, type Context } from '../../lib/streams/stage.js'
import { parityFileOf, sidecarOf, writesSidecar, type Branch, type Output } from './branch.js'

interface Companion {
  place: StoredPlace
  /** An old one describes the package that is being replaced, and goes with it, even if there is no new one. */
  goesWithOld: boolean
  sink?: Sink<Uint8Array>
}

export function withCompanions(output: Output, branch: Branch, context: Context): Output {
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
      return affected.length > 0 ? commitTogether(output, place, affected, force, context) : output.commit()
    },
    async close() {
      await Promise.all([output.close(), ...companions.flatMap(({ sink }) => sink?.close() ?? [])])
    },
  }
}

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
      if (force && (await store.look())) {
        const old = await store.setAside()
        undo.push(old.restore)
        discard.push(old.discard)
        if (!sink) notify?.(`${label} is removed, with the package that it was for`)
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

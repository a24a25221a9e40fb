/** The files that go beside a package, and appear with it: a PAX's sidecar, and a parity file. */
import { rm } from 'node:fs/promises'
import { createMultiHasher, type MultiHasher } from '../../lib/checksums/compare.js'
import { ioError } from '../../lib/errors.js'
import { fileSink } from '../../lib/places/disk/file-sink.js'
import { checkVacant, lookAt, setAside } from '../../lib/places/disk/staging.js'
import type { Sidecar } from '../../lib/manifests/format.js'
import type { ByteStream } from '../../lib/model/model.js'
import { fromArray } from '../../lib/streams/stage.js'
import type { Output } from './outputs.js'
import { parityPath, sidecarPath, writesPax, type Branch } from './plan.js'

export function withCompanions(output: Output, branch: Branch): Output {
  const { place, kind, force = false } = branch
  const companions = new Map<string, ReturnType<typeof fileSink>>()
  let sidecar: Sidecar | undefined
  let hasher: MultiHasher | undefined

  async function writeBeside(path: string, bytes: ByteStream): Promise<void> {
    const sink = fileSink(path, force)
    companions.set(path, sink)
    await sink.write(bytes)
  }
  async function beside(wanted: Sidecar): Promise<void> {
    await checkVacant(sidecarPath(place), 'file', force)
    sidecar = wanted
    if (kind === 'file') hasher = await createMultiHasher(wanted.algorithms)
  }
  async function* hashed(source: ByteStream): ByteStream {
    for await (const chunk of source) {
      hasher?.update(chunk)
      yield chunk
    }
  }
  return {
    ...output,
    context: { ...output.context, beside, writeParity: (bytes) => writeBeside(parityPath(place), bytes) },
    async write(source) {
      await output.write(kind === 'file' ? hashed(source as ByteStream) : source)
      if (sidecar) await writeBeside(sidecarPath(place), fromArray(sidecar.render(hasher?.finish())))
    },
    /** They go first: a PAX that appeared without its sidecar could be ingested without it. */
    async commit() {
      // Old ones describe the package that is being replaced, and go with it, even if there are no new ones.
      const stale = [
        ...(writesPax(branch) ? [sidecarPath(place)] : []),
        ...(kind === 'file' ? [parityPath(place)] : []),
      ]
      const paths = new Set([...companions.keys(), ...(force ? stale : [])])
      const undo: (() => Promise<void>)[] = []
      const discard: (() => Promise<void>)[] = []
      const before = await lookAt(place)
      try {
        for (const path of paths) {
          const old = force && (await lookAt(path)) ? await setAside(path) : undefined
          if (old) undo.push(old.restore)
          if (old) discard.push(old.discard)
          if (old && !companions.has(path))
            output.context.notify?.(`${path} is removed, with the package that it was for`)
          if (!(await lookAt(path))) undo.push(() => rm(path, { force: true }))
          await companions.get(path)?.commit()
        }
        return [...(await output.commit()), ...companions.keys()]
      } catch (error) {
        // The package may have its name although a last flush failed.
        const isInPlace = (await lookAt(place))?.ino !== before?.ino
        if (!isInPlace) for (const step of undo.reverse()) await step()
        if (!isInPlace) discard.length = 0
        throw ioError('write', place, error)
      } finally {
        for (const step of discard) await step().catch(() => undefined)
      }
    },
    async close() {
      await Promise.all([output.close(), ...Array.from(companions.values(), (sink) => sink.close())])
    },
  }
}

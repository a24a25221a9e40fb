/** The files that go beside a package, and appear with it: a PAX's sidecar, and a parity file. */
import { rm } from 'node:fs/promises'
import { createMultiHasher, type MultiHasher } from '../lib/checksums/compare.js'
import { fileSink } from '../lib/io/file-sink.js'
import { checkVacant } from '../lib/io/staging.js'
import type { Sidecar } from '../lib/manifests/format.js'
import type { ByteStream } from '../lib/model.js'
import { fromArray } from '../lib/stage.js'
import type { Output } from './outputs.js'
import { parityPath, sidecarPath, writesPax, type Branch } from './plan.js'

export function withCompanions(output: Output, branch: Branch): Output {
  const { place, kind, force = false } = branch
  const companions = new Map<string, ReturnType<typeof fileSink>>()
  const orphans: string[] = []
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
      for (const [path, sink] of companions) await sink.commit().then(() => orphans.push(path))
      const written = await output.commit()
      // It described the package that has just been replaced.
      if (!sidecar && force && writesPax(branch)) await rm(sidecarPath(place), { force: true })
      return [...written, ...orphans.splice(0)]
    },
    async close() {
      for (const path of force ? [] : orphans) await rm(path, { force: true })
      await Promise.all([output.close(), ...Array.from(companions.values(), (sink) => sink.close())])
    },
  }
}

/** The sink that sends an AXF object to a receiver. */
import { createHash } from 'node:crypto'
import { ArcpipeError, ERROR_STATUS } from '../../lib/errors.js'
import type { ByteStream, Description } from '../../lib/model/model.js'
import { tokenOf } from '../../lib/places/http/protocol.js'
import { unable } from '../../lib/places/place.js'
import { firstAndAll, type Context } from '../../lib/streams/stage.js'
import { VERSION } from '../../lib/installed/version.js'
import type { Branch, Output } from './branch.js'

/** The same for the same source, sent in the same way. */
function fingerprint(filename: string, { stages }: Branch, description: Description): string {
  const { root, folders, files, metadata, origin, name, title, uuid, format, computed } = description
  const shaping = stages.filter(({ stage }) => stage !== 'rate-limit')
  const digest = createHash('sha256').update(
    JSON.stringify([VERSION, filename, shaping, computed, format, uuid, title, name]),
  )
  for (const { body } of [...metadata, { body: origin.sidecar ?? '' }]) digest.update(body)
  for (const { path, kind, size, mode, modified, attributes } of [root, ...folders, ...files])
    digest.update(JSON.stringify([path, kind, size, mode, modified, attributes]))
  return digest.digest('hex').slice(0, 32)
}

export async function uploadOutput(branch: Branch, context: Context): Promise<Output> {
  const { place } = branch
  const uploader = await place.upload?.(await tokenOf(branch), context)
  if (!uploader) throw unable(place, 'it is no receiver')
  const upload: { time?: string } = {}
  let length: number | undefined
  const written: string[] = []
  return {
    facts: { upload, onLength: (planned) => (length = planned), inContainer: true },
    async inspect(description) {
      const filename = `${(branch.name ?? description.name).replace(/\.axf$/i, '').toWellFormed()}.axf`
      const { uuid, time } = await uploader.begin(
        fingerprint(filename, branch, description),
        filename,
        description.uuid,
      )
      description.uuid = uuid
      upload.time = time
    },
    async write(bytes) {
      const { all } = await firstAndAll(bytes as ByteStream)
      if (length === undefined) throw new ArcpipeError('DEFINITION_INVALID', place.label, 'a receiver takes only AXF')
      written.push(await uploader.send(all, length))
    },
    commit: () => Promise.resolve(written),
    /** What was sent of a damaged source must not be built on once it is mended. */
    async close() {
      const reason: unknown = context.signal?.reason
      if (reason instanceof ArcpipeError && ERROR_STATUS[reason.code] === 1) await uploader.drop()
    },
  }
}

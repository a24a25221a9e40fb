/** `arcpipe/stages`: the stages, their sources and sinks, and the types of what flows between them. */
import { amend as amendStage } from '../transforms/amend.js'
import { buffer as bufferStage } from '../transforms/buffer.js'
import { checkFixity as checkFixityStage } from '../transforms/check-fixity.js'
import { chunk as chunkStage } from '../transforms/chunk.js'
import { deframe as deframeStage } from '../transforms/deframe.js'
import { emitFooters as emitFootersStage } from '../transforms/emit-footers.js'
import { exclude as excludeStage } from '../transforms/exclude.js'
import { frame as frameStage } from '../transforms/frame.js'
import { gzip as gzipStage } from '../transforms/gzip.js'
import { include as includeStage } from '../transforms/include.js'
import { meter as meterStage } from '../transforms/meter.js'
import { packTar as packTarStage } from '../transforms/pack-tar.js'
import { packZip as packZipStage } from '../transforms/pack-zip.js'
import { pad as padStage } from '../transforms/pad.js'
import { parity as parityStage } from '../transforms/parity.js'
import { rateLimit as rateLimitStage } from '../transforms/rate-limit.js'
import { repackage as repackageStage } from '../transforms/repackage.js'
import { unpackTar as unpackTarStage } from '../transforms/unpack-tar.js'
import { unpackZip as unpackZipStage } from '../transforms/unpack-zip.js'
import { writeXfduDocument as writeXfduDocumentStage } from '../transforms/write-xfdu-document.js'
import { readFooters as readFootersStage } from '../pipelines/library/endpoints.js'
import { AMENDING, withOptions } from '../pipelines/library/options.js'

export type { Description, Digest, Entry, PackageEvent, Piece } from '../lib/model/model.js'
export type { Stage } from '../lib/streams/stage.js'
export { asStage, toNodeTransform, toWebTransform } from '../lib/streams/adapters.js'
export { read, span, writeBytes, writeFolder } from '../pipelines/library/endpoints.js'

export const amend = withOptions(amendStage, AMENDING)
export const buffer = withOptions(bufferStage, 'size high low', 'size')
export const checkFixity = withOptions(checkFixityStage, 'checksums keepGoing needsManifest')
export const chunk = withOptions(chunkStage)
export const deframe = withOptions(deframeStage, 'label')
export const emitFooters = withOptions(emitFootersStage, 'chunkSize')
export const exclude = withOptions(excludeStage, 'globs', 'globs')
export const frame = withOptions(frameStage)
export const gzip = withOptions(gzipStage, 'level')
export const include = withOptions(includeStage, 'globs', 'globs')
export const meter = withOptions(meterStage, 'label onBytes')
export const packTar = withOptions(packTarStage)
export const packZip = withOptions(packZipStage)
export const pad = withOptions(padStage)
export const parity = withOptions(parityStage, 'percent writeParity', 'writeParity')
export const rateLimit = withOptions(rateLimitStage, 'rate', 'rate')
export const readFooters = withOptions(readFootersStage, 'label paths bodies')
export const repackage = withOptions(
  repackageStage,
  'format fresh recordDamage inContainer name xip securityTag beside',
  'format',
)
export const unpackTar = withOptions(unpackTarStage, 'label')
export const unpackZip = withOptions(unpackZipStage, 'label')
export const writeXfduDocument = withOptions(writeXfduDocumentStage, 'fresh')

/** `arcpipe/stages`: the stages, their sources and sinks, and the types of what flows between them. */
import type { CheckerOptions } from '../lib/checksums/checker.js'
import { ArcpipeError } from '../lib/errors.js'
import type { PackageEvent } from '../lib/model/model.js'
import type { Renamer } from '../lib/model/renaming.js'
import type { NewFiles } from '../lib/places/caller/files.js'
import type { Stage } from '../lib/streams/stage.js'
import { addFiles as addFilesStage } from '../transforms/add-files.js'
import { eachFile as eachFileStage, type Visitor } from '../transforms/each-file.js'
import { mapFiles as mapFilesStage, type Mapper } from '../transforms/map-files.js'
import { rename as renameStage, renameByPattern } from '../transforms/rename.js'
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
import { rateLimit as rateLimitStage } from '../transforms/rate-limit.js'
import { repackage as repackageStage } from '../transforms/repackage.js'
import { unpackTar as unpackTarStage } from '../transforms/unpack-tar.js'
import { unpackZip as unpackZipStage } from '../transforms/unpack-zip.js'
import { writeXfduDocument as writeXfduDocumentStage } from '../transforms/write-xfdu-document.js'
import type { FormatOptions } from '../pipelines/definitions/targets.js'
import { takingBytes } from '../pipelines/library/chain-checks.js'
import { keepingLink, parity as parityStage } from '../pipelines/library/companions.js'
import { encode as encodeStage } from '../pipelines/library/encode.js'
import { readFooters as readFootersStage, type Listeners } from '../pipelines/library/endpoints.js'
import {
  AMENDING,
  checkOptions,
  CONTEXT,
  FORMATTING,
  withOptions,
  withSizes,
  type Sized,
} from '../pipelines/library/options.js'

export type { Description, Digest, Entry, PackageEvent, Piece } from '../lib/model/model.js'
export type { PackageFile } from '../lib/streams/package-file.js'
export type { Stage } from '../lib/streams/stage.js'
export { asStage, toNodeTransform, toWebTransform } from '../lib/streams/adapters.js'
export { read, span, writeBytes, writeFolder } from '../pipelines/library/endpoints.js'

export const amend = withOptions(amendStage, AMENDING)
export const buffer = withSizes(keepingLink(takingBytes('buffer', bufferStage)), 'size high low', 'size')
export const checkFixity = withOptions(checkFixityStage, 'checksums keepGoing needsManifest')
export const chunk = withOptions(chunkStage)
export const deframe = withOptions(takingBytes('deframe', deframeStage), 'label')
export const emitFooters = withSizes(emitFootersStage, 'chunkSize')
export const exclude = withOptions(excludeStage, 'globs', 'globs')
export const frame = withOptions(frameStage)
export const gzip = withOptions(takingBytes('gzip', gzipStage), 'level')
export const include = withOptions(includeStage, 'globs', 'globs')
export const meter = withOptions(keepingLink(meterStage) as typeof meterStage, 'label onBytes')
export const packTar = withOptions(packTarStage)
export const packZip = withOptions(packZipStage)
export const pad = withOptions(padStage)
export const parity = withOptions(parityStage, 'percent writeParity')
export const rateLimit = <Item>(options: Listeners & { rate: number | string }): Stage<Item, Item> =>
  withSizes(keepingLink(rateLimitStage<Item>), 'rate', 'rate')(options)
export const readFooters = withOptions(readFootersStage, 'label paths bodies')
export const repackage = withOptions(
  repackageStage,
  'format fresh recordDamage records inContainer name xip securityTag beside',
  'format',
)
export const unpackTar = withOptions(takingBytes('unpackTar', unpackTarStage), 'label')
export const unpackZip = withOptions(takingBytes('unpackZip', unpackZipStage), 'label')
export const writeXfduDocument = withOptions(writeXfduDocumentStage, 'fresh')

type FileStage = Stage<PackageEvent, PackageEvent>
type Checking = Listeners & Pick<CheckerOptions, 'keepGoing'>

function needed<Given>(given: Given, stage: string): Given {
  if (typeof given === 'function') return given
  throw new ArcpipeError('USAGE', undefined, `${stage} needs a function`)
}

/** Gives each file the path that a function gives, or replaces `from`, a regular expression, by `to`. */
export function rename(how: Renamer | ({ from: string; to?: string } & Listeners), options: Listeners = {}): FileStage {
  if (typeof how === 'function') return renameStage(how, checkOptions(options, CONTEXT))
  const { to = '', ...checked } = checkOptions({ ...options, ...how }, `${CONTEXT} from:text to`, 'from')
  return renameByPattern({ ...checked, to })
}

export const addFiles = (files: NewFiles, options: Listeners = {}): FileStage =>
  addFilesStage(files, checkOptions(options, CONTEXT))

/** Gives the files that match the bodies that a function gives. */
export function mapFiles(globs: string | readonly string[], map: Mapper, options: Checking = {}): FileStage {
  const checked = checkOptions({ ...options, globs: [globs].flat() }, `${CONTEXT} keepGoing globs`)
  return mapFilesStage(checked.globs, needed(map, 'mapFiles'), checked)
}

export const eachFile = (visitor: Visitor, options: Checking = {}): FileStage =>
  eachFileStage(needed(visitor, 'eachFile'), checkOptions(options, `${CONTEXT} keepGoing`))

/** Writes a package as bytes, in a format such as `axf` or `bag.zip`. The twin of `decode`. */
export const encode = (
  format: string,
  options: Sized<FormatOptions> & Listeners = {},
): Stage<PackageEvent, Uint8Array> => encodeStage(format, checkOptions(options, `${CONTEXT} ${FORMATTING}`))

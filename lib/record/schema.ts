/** The carried record, versions 1 and 2: see docs/carried-record.md. Whatever a release wrote must keep passing this. */
import type * as Valibot from 'valibot'
import { ERROR_STATUS, type ErrorCode } from '../errors.js'
import { METADATA_KINDS, USES, type Properties } from '../model/model.js'
import { onDemand, packageOnDemand } from '../installed/packages.js'

export const valibot = packageOnDemand<typeof Valibot>('valibot')

export const schemas = onDemand(() => {
  const v = valibot()
  const text = v.string()
  const maybeText = v.optional(text)
  const flag = v.optional(v.boolean())
  const format = v.pipe(text, v.regex(/^[a-z][a-z0-9-]*$/))
  const identifier = v.object({ type: maybeText, authority: maybeText, value: text })
  const properties: Valibot.GenericSchema<Properties> = v.record(text, v.union([text, v.lazy(() => properties)]))

  const generation = v.object({ files: v.array(text), label: maybeText, original: flag, active: flag, date: maybeText })
  const contentObject = v.object({ title: text, within: v.optional(v.array(text)), generations: v.array(generation) })

  const failureSchema = v.object({
    code: v.fallback(v.picklist(Object.keys(ERROR_STATUS) as ErrorCode[]), 'CONTAINER_DAMAGED'),
    path: maybeText,
    message: text,
  })

  const metadata = v.object({
    kind: v.picklist(METADATA_KINDS),
    name: text,
    mediaType: text,
    category: maybeText,
    derived: flag,
    about: v.optional(
      v.array(
        v.object({
          level: v.picklist(['package', 'representation', 'division', 'object', 'file']),
          path: maybeText,
          labels: v.optional(v.array(text)),
        }),
      ),
    ),
    /** One of these says where the record is: a content file, a place in the package, or right here. */
    path: maybeText,
    at: maybeText,
    base64: maybeText,
    sha256: maybeText,
  })

  const packageSchema = v.object({
    name: text,
    title: maybeText,
    summary: maybeText,
    owner: maybeText,
    tags: v.optional(v.array(v.object({ label: text, value: text }))),
    uuid: v.optional(v.pipe(text, v.uuid())),
    created: maybeText,
    securityTag: maybeText,
    isClass: flag,
    classType: maybeText,
    identifiers: v.array(identifier),
    relations: v.array(v.object({ role: v.picklist(['class', 'related']), target: text })),
    metadata: v.array(metadata),
    structure: v.array(v.object({ use: v.picklist(USES), name: maybeText, objects: v.array(contentObject) })),
    history: v.array(v.object({ time: text, from: format, to: format, agent: text })),
    properties: v.record(format, properties),
    origin: v.object({
      format,
      enclosure: maybeText,
      unprotected: v.optional(v.array(text)),
      document: maybeText,
      isAmended: flag,
      sidecar: maybeText,
    }),
    /** What a later object of a Collected Set removes, where the package is not AXF and cannot say so itself. */
    deletions: v.optional(v.array(v.object({ path: text, kind: v.picklist(['file', 'folder', 'link']) }))),
    /** The folder under which the content is stored. */
    base: maybeText,
    damage: v.array(failureSchema),
  })

  const entrySchema = v.object({
    path: text,
    /** Where it is stored, if not at its path under the base. */
    at: maybeText,
    kind: v.optional(v.picklist(['folder', 'link'])),
    mode: v.optional(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0o7777))),
    modified: v.optional(v.pipe(v.number(), v.integer(), v.minValue(-62e15), v.maxValue(8e18))),
    hardLink: maybeText,
    mediaType: maybeText,
    identifiers: v.optional(v.array(identifier)),
    attributes: v.optional(v.record(text, text)),
    /** Those that the manifest could not hold. */
    digests: v.optional(v.array(v.object({ algorithm: text, value: text }))),
  })

  const envelope = v.object({
    version: v.number(),
    package: v.unknown(),
    entries: v.custom<unknown[]>(Array.isArray, 'its entries are no list'),
    sha256: v.string(),
  })
  return { envelope, about: packageSchema, entry: entrySchema, failure: failureSchema }
})

type Schemas = ReturnType<typeof schemas>

export interface CarriedRecord {
  package: Valibot.InferOutput<Schemas['about']>
  entries: RecordedEntry[]
}
export type RecordedFailure = Valibot.InferOutput<Schemas['failure']>
export type RecordedEntry = Valibot.InferOutput<Schemas['entry']>
export type RecordedMetadata = CarriedRecord['package']['metadata'][number]

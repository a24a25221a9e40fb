import { randomUUID } from 'node:crypto'
import { basename } from 'node:path'
import { ArcpipeError } from '../lib/errors.js'
import { checkTag } from '../lib/formats/bagit/tag-files.js'
import { guessMediaType } from '../lib/manifests/media-types.js'
import { setApart } from '../lib/manifests/rearranging.js'
import type { Description, Identifier, MetadataKind, MetadataRecord, PackageEvent, Use } from '../lib/model/model.js'
import { readNamedFile } from '../lib/places/disk/file-source.js'
import { stage, type Context, type Stage } from '../lib/streams/stage.js'
import { globMatcher } from '../lib/text/globs.js'
import { timestamp } from '../lib/text/time.js'

export interface Amendments {
  title?: string
  description?: string
  owner?: string
  /** Further lines of a bag-info.txt. */
  tags?: Description['tags']
  /** They go before the source's own, so the first becomes a METS OBJID. */
  identifiers?: Identifier[]
  metadata?: { kind: MetadataKind; file: string }[]
  /** Identifiers of the class packages whose metadata this one inherits. */
  classes?: string[]
  isClass?: boolean
  /** Makes it a class package of this type, such as Representation or Environment. */
  classType?: string
  /** Globs for the files that are access copies, and previews. */
  access?: string[]
  preview?: string[]
}

/** Adds to a package's description, and gives it its identity, so that every destination gets the same one. */
export function amend(options: Amendments & Context = {}): Stage<PackageEvent, PackageEvent> {
  options.tags?.forEach(checkTag)
  return stage(options, async function* (source) {
    for await (const event of source) {
      yield event.type === 'description' ? { ...event, description: await amended(event.description, options) } : event
    }
  })
}

async function amended(description: Description, amendments: Amendments): Promise<Description> {
  const {
    title = description.title,
    identifiers = [],
    metadata = [],
    classes = [],
    classType,
    isClass,
    description: summary,
    owner,
    tags = [],
    access,
    preview,
  } = amendments
  const { uuid = randomUUID(), created = timestamp() } = description
  const isAmended =
    [amendments.title, summary, owner, tags, classType, identifiers, classes, access, preview].some(
      (it) => it?.length,
    ) || isClass
  const { structure, metadata: records } = withUse(withUse(description, 'access', access), 'preview', preview)
  return {
    ...description,
    title,
    summary: summary ?? description.summary,
    owner: owner ?? description.owner,
    tags: tags.length > 0 ? [...(description.tags ?? []), ...tags] : description.tags,
    classType: classType ?? description.classType,
    uuid,
    created,
    structure,
    origin: isAmended ? { ...description.origin, isAmended } : description.origin,
    isClass: isClass || classType !== undefined || description.isClass,
    identifiers: [...identifiers, ...description.identifiers],
    relations: [...description.relations, ...classes.map((target) => ({ role: 'class' as const, target }))],
    metadata: [...records, ...(await Promise.all(metadata.map(loadRecord)))],
  }
}

async function loadRecord({ kind, file }: { kind: MetadataKind; file: string }): Promise<MetadataRecord> {
  const body = await readNamedFile(file)
  return { kind, name: basename(file), mediaType: guessMediaType(file), body }
}

/** A glob with no slash matches in any folder. */
function withUse(description: Description, use: Use, globs: string[] = []): Description {
  if (globs.length === 0) return description
  const paths = description.files.map(({ path }) => path)
  const unmatched = globs.find((glob) => !paths.some(globMatcher([glob])))
  if (unmatched !== undefined)
    throw new ArcpipeError('PATH_NOT_FOUND', unmatched, `no file matches this pattern for --${use}`)
  return setApart(description, use, paths.filter(globMatcher(globs)))
}

import { randomUUID } from 'node:crypto'
import { basename } from 'node:path'
import { ArcpipeError } from '../lib/errors.js'
import { checkTag } from '../lib/formats/bagit/tag-files.js'
import { objectsForPaths } from '../lib/manifests/arrangement.js'
import { guessMediaType } from '../lib/manifests/media-types.js'
import type { ContentObject, Description, Identifier, MetadataKind, MetadataRecord } from '../lib/model/model.js'
import type { PackageEvent, Representation, Use } from '../lib/model/model.js'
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
  let { structure } = description
  if (access?.length) structure = reassign({ ...description, structure }, 'access', access)
  if (preview?.length) structure = reassign({ ...description, structure }, 'preview', preview)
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
    metadata: [...description.metadata, ...(await Promise.all(metadata.map(loadRecord)))],
  }
}

async function loadRecord({ kind, file }: { kind: MetadataKind; file: string }): Promise<MetadataRecord> {
  const body = await readNamedFile(file)
  return { kind, name: basename(file), mediaType: guessMediaType(file), body }
}

/** Moves the files that match into a representation of their own. A glob with no slash matches in any folder. */
function reassign({ files, structure }: Description, use: Use, globs: string[]): Representation[] {
  const paths = files.map(({ path }) => path)
  const unmatched = globs.find((glob) => !paths.some(globMatcher([glob])))
  if (unmatched !== undefined)
    throw new ArcpipeError('PATH_NOT_FOUND', unmatched, `no file matches this pattern for --${use}`)
  const moved = new Set(paths.filter(globMatcher(globs)))
  const without = (objects: ContentObject[]): ContentObject[] =>
    objects.flatMap((object) => {
      const generations = object.generations
        .map((generation) => ({ ...generation, files: generation.files.filter((path) => !moved.has(path)) }))
        .filter((generation) => generation.files.length > 0)
      return generations.length > 0 ? [{ ...object, generations }] : []
    })
  const before = structure.length > 0 ? structure : [{ use: 'preservation' as const, objects: objectsForPaths(paths) }]
  const kept = before.map((it) => ({ ...it, objects: without(it.objects) })).filter(({ objects }) => objects.length > 0)
  return [...kept, { use, objects: objectsForPaths(moved) }]
}

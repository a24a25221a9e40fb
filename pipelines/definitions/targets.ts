/** The words that name a destination's format, in its suffix or after --to. They derive from the tables. */
import type { Container } from '../../lib/containers/container.js'
import { CONTAINERS } from '../../lib/containers/table.js'
import { ArcpipeError } from '../../lib/errors.js'
import type { Format } from '../../lib/formats/format.js'
import { FORMATS, TREE_FORMATS } from '../../lib/formats/table.js'
import type { WriterOptions } from '../../lib/manifests/format.js'
import type { FormatName } from '../../lib/model/model.js'
import { isStored, unable, type Place } from '../../lib/places/place.js'
import type { StageDefinition } from './definition.js'

export interface Target {
  format: FormatName
  isFolder?: boolean
  container?: Container
  document?: Format['document']
}

const AXF: Target = { format: 'axf' }

const inContainers = (format: FormatName, prefix: string): [string, Target][] =>
  CONTAINERS.flatMap((container) =>
    container.suffixes.map((suffix): [string, Target] => [prefix + suffix, { format, container }]),
  )

function targetsOf({ name: format, words, tree, document }: Format): [string, Target][] {
  const targets = words.map((word): [string, Target] => [word, { format, isFolder: tree !== undefined }])
  if (tree) targets.push(...words.flatMap((word) => inContainers(format, `${word}.`)))
  if (document) targets.push([document.suffix, { format, document }])
  return targets
}

/** By their words, the longest first. */
const TARGETS = new Map(
  [...FORMATS.flatMap(targetsOf), ...inContainers('plain', '')].sort(([a], [b]) => b.length - a.length),
)

const either = (words: readonly string[]): string => words.join(', ').replace(/, (?!.*, )/, ' or ')

const PACKED = CONTAINERS.flatMap(({ stages, suffixes }) => (stages ? suffixes.slice(0, 1) : []))

export const TARGET_WORDS = [
  ...FORMATS.flatMap(({ tree, words }) => (tree ? [] : words.slice(0, 1))),
  `${either(TREE_FORMATS.flatMap(({ words }) => words.slice(0, 1)))}, alone for a folder or followed by ${either(PACKED.map((it) => `.${it}`))}`,
  ...FORMATS.flatMap(({ document }) => document?.suffix ?? []),
  `plain ${either(PACKED)}`,
].join('; ')

export function parseTarget(to: string): Target {
  const target = TARGETS.get(to.replace(/^\./, '').toLowerCase())
  if (target) return target
  throw new ArcpipeError('USAGE', undefined, `"${to}" is not a format; choose from: ${TARGET_WORDS}`)
}

const wordsAtEndOf = (name: string): string | undefined =>
  [...TARGETS.keys()].find((words) => name.toLowerCase().endsWith(`.${words}`))

export function targetBySuffix(name: string): Target | undefined {
  const folder = FORMATS.find(({ folderSuffixes }) =>
    folderSuffixes?.some((it) => name.toLowerCase().endsWith(`.${it}`)),
  )
  return folder ? { format: folder.name, isFolder: true } : TARGETS.get(wordsAtEndOf(name) ?? '')
}

/** A file's name without the suffixes that say its format. */
export function stemOf(name: string): string {
  if (TARGETS.has(name.toLowerCase())) return name
  const words = wordsAtEndOf(name)
  return (words ? name.slice(0, -words.length - 1) : name).replace(/\.(xml|gz)$/i, '') || name
}

/** Whatever is not kept under a name gets AXF. */
export function targetOf(place: Place, to: string | undefined): Target {
  if (to !== undefined) return parseTarget(to)
  const target = isStored(place) && !place.medium ? targetBySuffix(place.name) : AXF
  if (target) return target
  throw unable(place, `its suffix names no format; add one, or use --to (${TARGET_WORDS})`)
}

export interface FormatOptions extends WriterOptions {
  chunkSize?: number
  /** Write a new manifest where the first one would be restored. */
  freshManifest?: boolean
}

/** The stages that write a package as a target. */
export function stagesFor({ format, container, document }: Target, options: FormatOptions): StageDefinition[] {
  const { chunkSize, freshManifest: fresh, xip, securityTag } = options
  if (format === 'axf')
    return [{ stage: 'emit-footers', chunkSize }, { stage: 'frame' }, { stage: 'pad' }, { stage: 'chunk' }]
  if (document) return [{ stage: document.stage, fresh }]
  if (container && !container.stages)
    throw new ArcpipeError('USAGE', undefined, `.${container.suffixes[0]} can be read, but not written`)
  return [
    { stage: 'repackage', format, fresh, ...(format === 'pax' && { xip, securityTag }) },
    ...(container?.stages ?? []).map((stage): StageDefinition => ({ stage })),
  ]
}

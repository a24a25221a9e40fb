/** The words that name a destination's format, in its suffix or after --to. */
import { ArcpipeError } from '../../lib/errors.js'
import type { PaxOptions } from '../../lib/formats/pax/options.js'
import { isMediumPlace, isStreamPlace, isUrl } from '../../lib/places/table.js'
import type { FormatName } from '../../lib/model/model.js'
import type { StageDefinition } from './definition.js'

export interface Target {
  format: FormatName
  /** Absent for a folder, and for AXF, which is its own container. */
  container?: 'zip' | 'tar' | 'tar.gz' | 'xml'
  isMedium?: boolean
}

const FORMATS: Record<string, FormatName> = { xfdu: 'xfdu', pax: 'pax', mets: 'mets', bag: 'bagit', bagit: 'bagit' }
const SUFFIX =
  /(?:^|\.)(axf|xfdu\.xml|(?:(?:xfdu|pax|mets|bag|bagit)\.)?(?:zip|tar|tar\.gz|tgz)|xfdu|pax|mets|bag|bagit)\/*$/i

const TARGET_WORDS = 'axf; xfdu, pax, mets or bag, alone or with .zip, .tar or .tar.gz; xfdu.xml; zip, tar or tar.gz'

function parseWords(words: string): Target {
  const [first = '', ...rest] = words.toLowerCase().replace('tgz', 'tar.gz').split('.')
  if (first === 'axf') return { format: 'axf' }
  const format = FORMATS[first]
  const container = (format ? rest : [first, ...rest]).join('.') || undefined
  return { format: format ?? 'plain', container: container as Target['container'] }
}

export function parseTarget(to: string): Target {
  const words = SUFFIX.exec(to)?.[1]
  if (words === to.replace(/^\./, '')) return parseWords(words)
  throw new ArcpipeError('USAGE', undefined, `"${to}" is not a format; choose from: ${TARGET_WORDS}`)
}

function targetBySuffix(path: string): Target | undefined {
  const match = SUFFIX.exec(path)
  return match?.[0].startsWith('.') ? parseWords(match[1] as string) : undefined
}

/** A file's name without the suffixes that say its format. */
export const stemOf = (name: string): string => name.replace(SUFFIX, '').replace(/\.(xml|gz)$/i, '') || name

export function targetOf(place: string, to: string | undefined): Target {
  const isMedium = isMediumPlace(place)
  const target =
    to !== undefined
      ? parseTarget(to)
      : isMedium || isStreamPlace(place) || isUrl(place)
        ? { format: 'axf' as const }
        : targetBySuffix(place)
  if (target) return { ...target, isMedium }
  throw new ArcpipeError('USAGE', place, `its suffix names no format; add one, or use --to (${TARGET_WORDS})`)
}

export interface FormatOptions extends PaxOptions {
  chunkSize?: number
  /** Write a new manifest where the first one would be restored. */
  freshManifest?: boolean
}

/** The stages that write a package as a target. */
export function stagesFor({ format, container }: Target, options: FormatOptions): StageDefinition[] {
  const { chunkSize, freshManifest: fresh, xip, securityTag } = options
  if (format === 'axf')
    return [{ stage: 'emit-footers', chunkSize }, { stage: 'frame' }, { stage: 'pad' }, { stage: 'chunk' }]
  if (container === 'xml') return [{ stage: 'write-xfdu-document', fresh }]
  const stages: StageDefinition[] = [
    { stage: 'repackage', format, fresh, ...(format === 'pax' && { xip, securityTag }) },
  ]
  if (container) stages.push({ stage: container === 'zip' ? 'pack-zip' : 'pack-tar' })
  if (container === 'tar.gz') stages.push({ stage: 'gzip' })
  return stages
}

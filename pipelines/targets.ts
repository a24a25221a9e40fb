/** The words that name a destination's format, in its suffix or after --to. */
import { ArcpipeError } from '../lib/errors.js'
import type { FormatName } from '../lib/model.js'

export interface Target {
  format: FormatName
  /** Absent for a folder, and for AXF, which is its own container. */
  container?: 'zip' | 'tar' | 'tar.gz' | 'xml'
}

const FORMATS: Record<string, FormatName> = { xfdu: 'xfdu', pax: 'pax', mets: 'mets', bag: 'bagit', bagit: 'bagit' }
const SUFFIX =
  /(?:^|\.)(axf|xfdu\.xml|(?:(?:xfdu|pax|mets|bag|bagit)\.)?(?:zip|tar|tar\.gz|tgz)|xfdu|pax|mets|bag|bagit)\/*$/i

export const TARGET_WORDS =
  'axf; xfdu, pax, mets or bag, alone or with .zip, .tar or .tar.gz; xfdu.xml; zip, tar or tar.gz'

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

export function targetBySuffix(path: string): Target | undefined {
  const match = SUFFIX.exec(path)
  return match?.[0].startsWith('.') ? parseWords(match[1] as string) : undefined
}

/** A file's name without the suffixes that say its format. */
export const stemOf = (name: string): string => name.replace(SUFFIX, '').replace(/\.(xml|gz)$/i, '') || name

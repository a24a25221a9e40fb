/** What a scan could not see. */
import { warning, type Finding } from '../../lib/errors.js'
import { itemAt, type Scan } from './scan.js'

/** A header, File Payload Start and a footer. */
const FEWEST_BLOCKS = 3

function named(blocks: readonly number[]): string {
  const more = blocks.length > 5 ? ` and ${blocks.length - 5} more` : ''
  return `block${blocks.length > 1 ? 's' : ''} ${blocks.slice(0, 5).join(', ')}${more}`
}

/**
 * Why an object may be missing from a scan, or be taken for torn. An index of such a scan would hide that object
 * even from a drive that can read it.
 */
export function doubtAbout(scan: Scan): string | undefined {
  const { unreadable = [], strays = [], impasse, index } = scan
  if (impasse) return impasse.reason
  const isUnaccounted = (block: number): boolean => {
    const { footer, link } = itemAt(scan, block) ?? {}
    return block >= (index?.items ? index.end : 0) && !footer && !link
  }
  const blocks = unreadable.filter(isUnaccounted)
  const orphans = strays.filter(isUnaccounted)
  const touchesObject = blocks.some((block) => itemAt(scan, block)) || orphans.length > 0
  const mayHideOne = blocks.length >= FEWEST_BLOCKS || (blocks.length > 0 && touchesObject)
  if (mayHideOne) return `an object may lie hidden at the unreadable ${named(blocks)}`
  return orphans.length > 0 ? `a damaged object lies at ${named(orphans)}` : undefined
}

export function findingsOfScan(place: string, scan: Scan): Finding[] {
  const { unreadable = [], strays = [], impasse, isUnmarked, end } = scan
  const messages = [
    unreadable.length > 0 && `${named(unreadable)} could not be read`,
    strays.length > 0 &&
      `structures at ${named(strays)} belong to no object that could be listed; "arcpipe salvage" restores its files`,
    isUnmarked && `it has no end marker; zeros begin at block ${end}, and what lies far behind them is unknown`,
  ]
  return [
    ...messages.flatMap((message) => (message ? [warning('MEDIUM_IRREGULAR', place, message)] : [])),
    ...(impasse ? [impasse.toFinding()] : []),
  ]
}

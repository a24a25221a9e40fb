/** A drive's state, and what the catalogue has found. */
import { alertText } from '../../lib/places/drives/alerts.js'
import type { ErrorCounts } from '../../lib/places/drives/health.js'
import { formatSize } from '../../lib/sizes.js'
import type { FoundFile } from '../../pipelines/catalogue/find.js'
import type { MediumStatus } from '../../pipelines/media/operations.js'

function factLine([key, value]: [string, string | number | boolean | undefined]): string[] {
  const name = key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
  const answer = value ? 'yes' : 'no'
  return value === undefined ? [] : [`${name.padEnd(16)} ${typeof value === 'boolean' ? answer : value}`]
}

const countsText = (counts: ErrorCounts | undefined): string | undefined =>
  counts && `${counts.corrected ?? '?'} corrected, ${counts.uncorrected ?? '?'} not`

export function statusLines(status: MediumStatus): string[] {
  const { medium, room, nativeCapacity, writeErrors, readErrors, alerts, ...rest } = status
  const facts = {
    ...rest,
    ...medium,
    parties: undefined,
    room:
      room === undefined
        ? undefined
        : `${formatSize(room)}${nativeCapacity ? ` of ${formatSize(nativeCapacity)}` : ''}`,
    writeErrors: countsText(writeErrors),
    readErrors: countsText(readErrors),
  }
  const untold = 'not told: that needs a local drive that has them, and leave to open its /dev/sg device'
  const alertTexts = alerts?.length === 0 ? ['none'] : (alerts?.map(alertText) ?? [untold])
  return [
    ...Object.entries(facts).flatMap(factLine),
    ...(status.kind === 'tape drive' ? alertTexts.flatMap((text) => factLine(['alerts', text])) : []),
  ]
}

export function foundLine({ labels, object, version, path, size, verified, failed, isPartial }: FoundFile): string {
  const notes = [
    formatSize(size),
    version > 1 && `version ${version}`,
    verified ? `verified ${verified.slice(0, 10)}` : 'never verified',
    failed && `its object was found DAMAGED ${failed.slice(0, 10)}`,
    isPartial && 'in part on a medium that is not in the catalogue',
  ]
  return `${labels.join(',')}  ${object}  ${path}  (${notes.filter(Boolean).join(', ')})`
}

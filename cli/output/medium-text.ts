/** What a whole medium holds. */
import { isFailure } from '../../lib/errors.js'
import { counted, formatSize } from '../../lib/sizes.js'
import type { MediumListing } from '../../pipelines/media/listing.js'
import { Ledger } from '../../pipelines/reports/report.js'
import { entryLines } from './listing-text.js'
import { exitStatus, findingLine } from './reporting.js'
import { printJson, printLines } from './terminal.js'

function* mediumLines({ medium, by, usedBytes, objects }: MediumListing, withEntries: boolean): Generator<string> {
  const { label = '(no label)', uuid = 'no UUID', blockSize = 0, capacity } = medium
  const used = `${formatSize(usedBytes)}${capacity === undefined ? '' : ` of ${formatSize(capacity)}`} used`
  yield `${label} (${uuid}): ${counted(objects.length, 'object')}, ${used}, blocks of ${formatSize(blockSize)}, found by ${by}`
  for (const {
    name = '(unreadable)',
    uuid: id,
    state,
    fragment,
    previous,
    next,
    sequence = 1,
    block,
    bytes,
    entries,
  } of objects) {
    const notes = [
      `${counted(entries.filter(({ kind }) => kind !== 'folder').length, 'file')}, ${formatSize(bytes)}`,
      block !== undefined && `at block ${block}`,
      sequence > 1 && `version ${sequence}`,
      (fragment > 1 || state === 'continues') && `fragment ${fragment}`,
      (fragment > 1 || state === 'continues') &&
        `${counted(entries.filter(({ here }) => here === 'all').length, 'file')} wholly here`,
      previous && `continued from ${previous}`,
      state === 'continues' && `continues on ${next ?? 'another medium'}`,
      state === 'incomplete' && 'INCOMPLETE',
    ]
    yield* [...(withEntries ? [''] : []), `${name}${id ? ` (${id})` : ''}: ${notes.filter(Boolean).join(', ')}`]
    if (withEntries) for (const line of entryLines(entries)) yield `  ${line}`
  }
}

export function printMedium(listing: MediumListing, { json }: { json?: boolean }, withEntries: boolean): void {
  const files = listing.objects.flatMap(({ entries }) => entries.filter(({ kind }) => kind !== 'folder'))
  const blank = new Ledger().report()
  const counts = { ...blank.files, total: files.length, unchecked: files.length }
  const bytes = listing.objects.reduce((sum, object) => sum + object.bytes, 0)
  const ok = !listing.findings.some(isFailure)
  process.exitCode = exitStatus({ ok, findings: listing.findings })
  if (json)
    return printJson('stdout', {
      ...blank,
      ok,
      format: 'axf',
      name: listing.medium.label ?? null,
      bytes,
      files: counts,
      ...listing,
    })
  printLines('stderr', listing.findings.map(findingLine))
  printLines('stdout', mediumLines(listing, withEntries))
}

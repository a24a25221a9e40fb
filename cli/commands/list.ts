import type { Command } from 'commander'
import type { Finding } from '../../lib/errors.js'
import { isMediumPlace } from '../../lib/places/table.js'
import type { ReadOptions } from '../../pipelines/jobs/jobs.js'
import { examples, withReportFlags, withSourceFlags } from '../flags.js'
import type { CommonFlags } from '../job.js'

/** A listing is no verdict on the files: it fails only if the package cannot be listed. */
const weigh = (finding: Finding): Finding =>
  ['FILE_MISSING', 'FILE_UNLISTED', 'CHECKSUM_MISMATCH', 'MEDIUM_MISSING'].includes(finding.code)
    ? { ...finding, severity: 'warning' }
    : finding

async function listsWholeMedium(place: string, flags: CommonFlags & ReadOptions): Promise<boolean> {
  const picksOne = [flags.object, flags.next, flags.setVersion, flags.plain, flags.dryRun, flags.printDefinition].some(
    (it) => it !== undefined,
  )
  return !picksOne && isMediumPlace(place) && (await import('../output/medium-text.js')).showMedium(place, flags)
}

export function addList(program: Command): void {
  const command = program
    .command('list')
    .summary("show a package's description, structure and files")
    .description("Show a package's description, structure and files. It reads no payload where the source can seek.")
    .argument('<source>', 'a file, a folder, or - for standard input')
  withReportFlags(withSourceFlags(command))
    .addHelpText(
      'after',
      examples('arcpipe list letter.pax.zip', "arcpipe list --json scans.axf | jq -r '.entries[].path'"),
    )
    .action(async (source: string, flags: CommonFlags & ReadOptions) => {
      if (await listsWholeMedium(source, flags)) return
      const [{ listJob }, { runJob }, { listingLines }, { listingOf }] = await Promise.all([
        import('../../pipelines/jobs/jobs.js'),
        import('../job.js'),
        import('../output/listing-text.js'),
        import('../../pipelines/reports/listing.js'),
      ])
      await runJob(listJob(source, flags), flags, {
        weigh,
        details: listingOf,
        lines: (_, found) => listingLines(listingOf(found)),
      })
    })
}

import { Option, type Command } from 'commander'
import type { Finding } from '../../lib/errors.js'
import type { Description } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { byCodeUnit } from '../../lib/text/names.js'
import { printable } from '../../lib/text/printable.js'
import { listJob, type ListOptions } from '../../pipelines/jobs/inspect.js'
import { listMedium } from '../../pipelines/media/operations.js'
import { listingOf } from '../../pipelines/reports/listing.js'
import { examples, withReportFlags, withSourceFlags } from '../flags.js'
import { runJob, type CommonFlags } from '../job.js'
import { atMedium } from '../medium.js'
import { listingLines } from '../output/listing-text.js'
import { printMedium } from '../output/medium-text.js'
import { printNames } from '../output/terminal.js'
import { printSums } from '../sums.js'

interface ListFlags extends CommonFlags, ListOptions {
  sums?: string
  names?: boolean
}

/** A listing is no verdict on the files: it fails only if the package cannot be listed. */
const weigh = (finding: Finding): Finding =>
  ['FILE_MISSING', 'FILE_UNLISTED', 'CHECKSUM_MISMATCH', 'MEDIUM_MISSING'].includes(finding.code)
    ? { ...finding, severity: 'warning' }
    : finding

/** Says whether it was an AXF medium, and was shown. */
async function listsWholeMedium(place: Place, flags: ListFlags): Promise<boolean> {
  const picksOne = [
    flags.paths,
    flags.names,
    flags.object,
    flags.next,
    flags.setVersion,
    flags.plain,
    flags.dryRun,
    flags.printDefinition,
  ].some((it) => it !== undefined)
  if (picksOne || !place.medium || (flags.labels?.length ?? 0) > 1) return false
  const listing = await atMedium(place, flags, (options) => listMedium(place, options))
  if (listing) printMedium(listing, flags, true)
  return listing !== undefined
}

/** A name that would break its line is escaped. Any other keeps its own bytes. */
function printPaths({ files }: Description): string[] {
  const paths = files.map(({ path }) => path).sort(byCodeUnit)
  printNames(paths.map((path) => (/\p{Cc}/u.test(path) ? printable(path) : path)))
  return []
}

export function define(command: Command): void {
  command
    .description("Show a package's description, structure and files. It reads no payload where the source can seek.")
    .argument('<source>', 'a file, a folder, or - for standard input')
    .argument('[glob...]', 'only these files and folders')
    .addOption(
      new Option('--names', "print only the files' paths, one on each line").conflicts(['json', 'quiet', 'sums']),
    )
    .addOption(
      new Option('--sums <algorithm>', 'print a list that md5sum, sha256sum or their kin can check').conflicts([
        'json',
        'quiet',
      ]),
    )
  withReportFlags(withSourceFlags(command))
    .addHelpText(
      'after',
      examples(
        'arcpipe list letter.pax.zip',
        'arcpipe list scans.axf --sums SHA-256 > SHA256SUMS',
        "arcpipe list scans.axf '*.tif' --names",
      ),
    )
    .action(async (source: string, paths: string[], given: ListFlags) => {
      const flags = { ...given, paths: paths.length > 0 ? paths : undefined }
      const place = parsePlace(source)
      if (flags.sums !== undefined) return printSums(place, flags.sums, flags)
      if (await listsWholeMedium(place, flags)) return
      await runJob(listJob(place, flags), flags, {
        weigh,
        details: (found) => listingOf(found),
        lines: (_, found) => (flags.names ? printPaths(found) : listingLines(listingOf(found, false))),
      })
    })
}

import type { Command } from 'commander'
import { DAMAGED_FOLDER, salvageJob, type ExtractOptions } from '../../pipelines/jobs/extract.js'
import type { Report } from '../../pipelines/reports/report.js'
import { collect, examples, REPORT_FLAG, withReportFlags } from '../flags.js'
import { runJob, type CommonFlags } from '../job.js'
import { volumeText } from '../output/reporting.js'

export function define(command: Command): void {
  command
    .description(
      'Restore every file that survives in a damaged AXF file, fragment or tape, verified. Damaged files go into arcpipe-damaged/ within the folder.',
    )
    .argument('<source>', 'a file, a tape or block device, or - for standard input')
    .argument('<folder>', 'made if it does not exist')
    .option('--object <uuid|name>', 'only this object; otherwise several each get a folder')
    .option('--next <place>', 'a further medium or fragment; repeatable', collect)
    .option('--force', 'replace what exists')
    .option(...REPORT_FLAG)
  withReportFlags(command)
    .addHelpText(
      'after',
      examples('arcpipe salvage cut.axf rescued', 'arcpipe salvage tape:/dev/nst0 rescued --report rescued.html'),
    )
    .action(async (source: string, folder: string, flags: CommonFlags & ExtractOptions) => {
      await runJob(salvageJob(source, folder, flags), flags, { lines: salvagedLines })
    })
}

function* salvagedLines(report: Report): Generator<string> {
  for (const folder of report.written) {
    yield `Salvaged into ${folder}: ${volumeText(report)}`
    if (report.files.mismatched > 0) yield `The damaged files are in ${folder}/${DAMAGED_FOLDER}.`
  }
}

import type { Command } from 'commander'
import type { ExtractOptions } from '../../pipelines/jobs/jobs.js'
import { collect, examples, REPORT_FLAG, withReportFlags } from '../flags.js'
import type { CommonFlags } from '../job.js'
import { volumeText } from '../output/reporting.js'

export function addSalvage(program: Command): void {
  const command = program
    .command('salvage')
    .summary('restore every file that survives in a damaged AXF file or tape')
    .description(
      'Restore every file that survives in a damaged AXF file, fragment or tape, verified. Damaged files go into arcpipe-damaged/ within the folder.',
    )
    .argument('<source>', 'a file, a medium, or - for standard input')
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
      const [{ DAMAGED_FOLDER, salvageJob }, { runJob }] = await Promise.all([
        import('../../pipelines/jobs/jobs.js'),
        import('../job.js'),
      ])
      await runJob(salvageJob(source, folder, flags), flags, {
        lines: (report) =>
          report.written.length === 0
            ? []
            : [
                `Salvaged into ${folder}: ${volumeText(report)}`,
                ...(report.files.mismatched > 0 ? [`The damaged files are in ${folder}/${DAMAGED_FOLDER}.`] : []),
              ],
      })
    })
}

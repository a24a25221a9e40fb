import type { Command } from 'commander'
import { extractJob, type ExtractOptions } from '../../pipelines/jobs/extract.js'
import { examples, withObjectFlags, withReportFlags, withSourceFlags, withWriteFlags } from '../flags.js'
import { runJob, type CommonFlags } from '../job.js'

export function define(command: Command): void {
  command
    .description("Write a package's content directly into a folder. Nothing appears there until all of it is verified.")
    .argument('<source>', 'a file, a folder, or - for standard input')
    .argument('<folder>', 'made if it does not exist')
    .argument('[path...]', 'only these files and folders, as "list" shows them; or globs')
    .option('--metadata-to <folder>', "write the package's metadata records there too")
    .option('--all', 'restore every object of a medium, each into a folder of its name')
  withReportFlags(withWriteFlags(withObjectFlags(withSourceFlags(command))))
    .addHelpText(
      'after',
      examples(
        'arcpipe extract scans.axf restored',
        'arcpipe extract scans.axf restored box-1/page-003.tif',
        "arcpipe extract scans.axf restored '*.jpg'",
      ),
    )
    .action(async (source: string, folder: string, paths: string[], flags: CommonFlags & ExtractOptions) => {
      await runJob(extractJob(source, folder, { ...flags, paths }), flags)
    })
}

import type { Command } from 'commander'
import { verifyJob, type VerifyOptions } from '../../pipelines/jobs/inspect.js'
import { AGAINST_FLAG, collect, examples, REPORT_FLAG, withSourceFlags, withReportFlags } from '../flags.js'
import { runJob, type CommonFlags } from '../job.js'
import { verdictLines } from '../output/reporting.js'

export function define(command: Command): void {
  command
    .description(
      'Check every file against the checksums and sizes that its package declares; on a medium, those of every object.',
    )
    .argument('<source>', 'a file, a folder, or - for standard input')
    .option(...AGAINST_FLAG)
    .option('--include <glob>', 'check only these files; repeatable', collect)
    .option('--exclude <glob>', 'do not check these files; repeatable', collect)
    .option('--all', 'check every object of a medium, as is the default')
    .option('--strict', 'fail on warnings too')
    .option(...REPORT_FLAG)
    .option('--force', 'replace a report that exists')
  withReportFlags(withSourceFlags(command))
    .addHelpText(
      'after',
      examples(
        'arcpipe verify product.SAFE.zip',
        'arcpipe verify --strict --json scans.bag',
        'arcpipe verify delivery --against delivery.md5',
        "arcpipe verify product.SAFE --include '*_B0[234]*.jp2'",
        'arcpipe verify tape:/dev/nst0',
        'arcpipe verify - < scans.axf',
      ),
    )
    .action(async (source: string, flags: CommonFlags & VerifyOptions & { strict?: boolean }) => {
      const part = (flags.include ?? flags.exclude) ? ', in the files chosen,' : ''
      await runJob(verifyJob(source, flags), flags, {
        strict: flags.strict,
        lines: (report, found) => verdictLines(report, found, part),
      })
    })
}

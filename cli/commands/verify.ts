import type { Command } from 'commander'
import type { ReadOptions } from '../../pipelines/jobs/jobs.js'
import { examples, REPORT_FLAG, withMediaFlags, withReportFlags } from '../flags.js'
import type { CommonFlags } from '../job.js'
import { verdictLines } from '../output/reporting.js'

export function addVerify(program: Command): void {
  const command = program
    .command('verify')
    .summary('check every file against what its package declares')
    .description('Check every file against the checksums and sizes that its package declares.')
    .argument('<source>', 'a file, a folder, or - for standard input')
    .option('--strict', 'fail on warnings too')
    .option(...REPORT_FLAG)
    .option('--force', 'replace a report that exists')
  withReportFlags(withMediaFlags(command))
    .addHelpText(
      'after',
      examples(
        'arcpipe verify product.SAFE.zip',
        'arcpipe verify --strict --json scans.bag',
        'arcpipe verify - < scans.axf',
      ),
    )
    .action(async (source: string, flags: CommonFlags & ReadOptions & { strict?: boolean }) => {
      const [{ verifyJob }, { runJob }] = await Promise.all([import('../../pipelines/jobs/jobs.js'), import('../job.js')])
      await runJob(verifyJob(source, flags), flags, { strict: flags.strict, lines: verdictLines })
    })
}

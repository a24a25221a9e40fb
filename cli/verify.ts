import type { Command } from 'commander'
import type { Report } from '../pipelines/report.js'
import { examples, withReportFlags } from './flags.js'
import type { CommonFlags } from './job.js'
import { volumeText } from './reporting.js'

export function addVerify(program: Command): void {
  const command = program
    .command('verify')
    .summary('check every file against what its package declares')
    .description('Check every file against the checksums and sizes that its package declares.')
    .argument('<source>', 'a file, a folder, or - for standard input')
    .option('--strict', 'fail on warnings too')
  withReportFlags(command)
    .addHelpText(
      'after',
      examples(
        'arcpipe verify product.SAFE.zip',
        'arcpipe verify --strict --json scans.bag',
        'arcpipe verify - < scans.axf',
      ),
    )
    .action(async (source: string, flags: CommonFlags & { strict?: boolean }) => {
      const [{ verifyJob }, { runJob }] = await Promise.all([import('../pipelines/jobs.js'), import('./job.js')])
      await runJob(verifyJob(source), flags, { strict: flags.strict, lines: verdict })
    })
}

function verdict(report: Report): string[] {
  const { ok, name, format, findings } = report
  if (findings.some(({ code }) => code === 'NOTHING_TO_VERIFY')) return []
  const onlyWarnings = findings.every(({ severity }) => severity === 'warning')
  return [
    `${name} (${format}) ${ok ? 'is sound' : onlyWarnings ? 'has warnings' : 'is NOT sound'}: ${volumeText(report)}`,
  ]
}

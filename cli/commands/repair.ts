import type { Command } from 'commander'
import { failure } from '../../lib/errors.js'
import { formatSize } from '../../lib/sizes.js'
import { describeLoss, repair } from '../../pipelines/jobs/repair.js'
import { examples, JSON_FLAG } from '../flags.js'
import { findingLine } from '../output/reporting.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines } from '../output/terminal.js'

export function define(command: Command): void {
  command
    .description('Mend FILE by FILE.parity, or change nothing and say what is lost.')
    .argument('<file>')
    .option('--dry-run', 'only say what is damaged, and exit 1 if anything is')
    .option(...JSON_FLAG)
    .addHelpText('after', examples('arcpipe repair scans.axf'))
    .action(async (file: string, { dryRun, json }: { dryRun?: boolean; json?: boolean }) => {
      const result = await interruptibly((signal) => repair(file, { dryRun, signal }))
      const { ok, damagedBytes, lost, written } = result
      const damage = `${formatSize(damagedBytes)} of it ${written.length > 0 ? 'was' : 'is'} damaged`
      const mendable =
        dryRun && damagedBytes > 0 ? [failure('CHECKSUM_MISMATCH', file, `${damage}, and can be repaired`)] : []
      const findings = ok ? mendable : [failure('BEYOND_REPAIR', file, describeLoss(lost))]
      process.exitCode = findings.length
      if (json) return printJson('stdout', { ...result, ok: findings.length === 0, findings })
      if (findings.length > 0) return printLines('stderr', findings.map(findingLine))
      const verdict = damagedBytes > 0 ? `Repaired ${file}: ${damage}.` : `${file} is sound.`
      printLines('stdout', [verdict, ...written.filter((path) => path !== file).map((path) => `Wrote ${path}.`)])
    })
}

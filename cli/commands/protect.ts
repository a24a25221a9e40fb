import type { Command } from 'commander'
import { failure } from '../../lib/errors.js'
import { formatSize } from '../../lib/sizes.js'
import { examples, JSON_FLAG, parsePercent } from '../flags.js'
import { findingLine } from '../output/reporting.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines } from '../output/terminal.js'

export function addProtect(program: Command): void {
  program
    .command('protect')
    .summary('write the parity by which a file can be repaired')
    .description('Write FILE.parity, by which damage to FILE can be repaired.')
    .argument('<file>')
    .option('--parity <percent>', 'the size of the parity (default: 5)', parsePercent)
    .option('--force', 'replace a parity file that exists')
    .option(...JSON_FLAG)
    .addHelpText('after', examples('arcpipe protect scans.axf', 'arcpipe protect scans.pax.zip --parity 10'))
    .action(
      async (file: string, { parity: percent, force, json }: { parity?: number; force?: boolean; json?: boolean }) => {
        const { protect } = await import('../../pipelines/jobs/parity.js')
        const result = await interruptibly((signal) => protect(file, { percent, force, signal }))
        if (json) printJson('stdout', { ok: true, ...result, findings: [], written: [`${file}.parity`] })
        else
          printLines('stdout', [
            `Wrote ${file}.parity: ${formatSize(result.parityBytes)} for ${formatSize(result.bytes)}`,
          ])
      },
    )
}

export function addRepair(program: Command): void {
  program
    .command('repair')
    .summary('mend a damaged file by its parity')
    .description('Mend FILE by FILE.parity, or change nothing and say what is lost.')
    .argument('<file>')
    .option('--dry-run', 'only say what is damaged, and exit 1 if anything is')
    .option(...JSON_FLAG)
    .addHelpText('after', examples('arcpipe repair scans.axf'))
    .action(async (file: string, { dryRun, json }: { dryRun?: boolean; json?: boolean }) => {
      const { describeLoss, repair } = await import('../../pipelines/jobs/parity.js')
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

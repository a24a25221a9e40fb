import type { Command } from 'commander'
import { formatSize } from '../../lib/sizes.js'
import { protect } from '../../pipelines/jobs/protect.js'
import { examples, JSON_FLAG, parsePercent } from '../flags.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines } from '../output/terminal.js'

export function define(command: Command): void {
  command
    .description('Write FILE.parity, by which damage to FILE can be repaired.')
    .argument('<file>')
    .option('--parity <percent>', 'the size of the parity (default: 5)', parsePercent)
    .option('--force', 'replace a parity file that exists')
    .option(...JSON_FLAG)
    .addHelpText('after', examples('arcpipe protect scans.axf', 'arcpipe protect scans.pax.zip --parity 10'))
    .action(
      async (file: string, { parity: percent, force, json }: { parity?: number; force?: boolean; json?: boolean }) => {
        const result = await interruptibly((signal) => protect(file, { percent, force, signal }))
        if (json) printJson('stdout', { ok: true, ...result, findings: [], written: [`${file}.parity`] })
        else
          printLines('stdout', [
            `Wrote ${file}.parity: ${formatSize(result.parityBytes)} for ${formatSize(result.bytes)}`,
          ])
      },
    )
}

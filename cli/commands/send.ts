import type { Command } from 'commander'
import { parseSize } from '../../lib/sizes.js'
import { sendJob, type SendOptions } from '../../pipelines/jobs/send.js'
import { collectSplit, examples, REPORT_FLAG, withReportFlags, withSourceFlags } from '../flags.js'
import { runJob, type CommonFlags } from '../job.js'

export function define(command: Command): void {
  command
    .description(
      'Send any source as AXF, with no local copy. After a cut link, or a restart of either side, it goes on from where it was. It exits 0 only once the receiver has verified and flushed the package.',
    )
    .argument('<source>', 'a file, a folder, a medium, or - for standard input')
    .argument('<url>', 'as "serve" prints it')
    .requiredOption('--token-file <file>', "holds the receiver's token")
    .option('--name <name>', "store it as NAME.axf (default: the package's name)")
    .option('--checksum <algorithm>', 'repeatable (default: SHA-256)', collectSplit)
    .option('--chunk-size <size>', 'the AXF chunk size', parseSize)
    .option('--rate <size>', 'send at most this much each second', parseSize)
    .option(...REPORT_FLAG)
  withReportFlags(withSourceFlags(command))
    .addHelpText('after', examples('arcpipe send scans https://vault.example:2034/files --token-file token'))
    .action(async (source: string, url: string, flags: CommonFlags & SendOptions & { checksum?: string[] }) => {
      await runJob(sendJob(source, url, { ...flags, checksums: flags.checksum }), flags)
    })
}

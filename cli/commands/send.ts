import type { Command } from 'commander'
import { ArcpipeError } from '../../lib/errors.js'
import { isUrl } from '../../lib/places/table.js'
import { parseSize } from '../../lib/sizes.js'
import type { SendOptions } from '../../pipelines/jobs/jobs.js'
import { collect, examples, REPORT_FLAG, withReportFlags, withSourceFlags } from '../flags.js'
import type { CommonFlags } from '../job.js'

export function addSend(program: Command): void {
  const command = program
    .command('send')
    .summary('send a package to "arcpipe serve", going on after any break')
    .description(
      'Send any source as AXF, with no local copy. After a cut link, or a restart of either side, it goes on from where it was. It exits 0 only once the receiver has verified and flushed the package.',
    )
    .argument('<source>', 'a file, a folder, a medium, or - for standard input')
    .argument('<url>', 'as "serve" prints it')
    .requiredOption('--token-file <file>', "holds the receiver's token")
    .option('--name <name>', "store it as NAME.axf (default: the package's name)")
    .option('--checksum <algorithm>', 'repeatable (default: SHA-256)', collect)
    .option('--chunk-size <size>', 'the AXF chunk size', parseSize)
    .option('--rate <size>', 'send at most this much each second', parseSize)
    .option(...REPORT_FLAG)
  withReportFlags(withSourceFlags(command))
    .addHelpText('after', examples('arcpipe send scans https://vault.example:2034/files --token-file token'))
    .action(async (source: string, url: string, flags: CommonFlags & SendOptions & { checksum?: string[] }) => {
      if (!isUrl(url)) throw new ArcpipeError('USAGE', url, 'it is not an http or https URL')
      const [{ sendJob }, { runJob }] = await Promise.all([import('../../pipelines/jobs/jobs.js'), import('../job.js')])
      await runJob(
        sendJob(source, url, { ...flags, checksums: flags.checksum?.flatMap((list) => list.split(',')) }),
        flags,
      )
    })
}

import type { Command } from 'commander'
import { TARGET_WORDS } from '../../pipelines/definitions/targets.js'
import { convertJob } from '../../pipelines/jobs/convert.js'
import { convertOptions, withFormatFlags, withSinkFlags, type ConvertFlags } from '../convert-flags.js'
import {
  AGAINST_FLAG,
  collect,
  collectLabels,
  examples,
  withReportFlags,
  withSourceFlags,
  withWriteFlags,
} from '../flags.js'
import { runJob } from '../job.js'

export function define(command: Command): void {
  command
    .description(
      `Convert a package, or a folder of files, in one verified pass.

A destination's format comes from its suffix or from --to: ${TARGET_WORDS}. A pipe, socket or tape gets AXF.

Places: a path, -, tcp://HOST:PORT, tcp-listen://HOST:PORT, unix:PATH, unix-listen:PATH, http(s)://..., s3://BUCKET/KEY, tape:/dev/nst0, tape:FILE.tap, tape:HOST:/dev/nst0, block:/dev/sdX.`,
    )
    .argument('<source>', 'a file, a folder, or - for standard input')
    .argument('<destination...>', 'one or more, all written from one read; - for standard output')
    .option('--to <format>', 'the format of every destination')
    .option(...AGAINST_FLAG)
    .option('--next-source <place>', 'a further place to read, when --next names those to write; repeatable', collect)
    .option('--source-labels <a,b,c>', 'the media to read, when --labels names those to write', collectLabels)
    .option('--all', 'copy every object of a medium, to another medium or into a folder')
  withReportFlags(withWriteFlags(withSourceFlags(withSinkFlags(withFormatFlags(command)))))
    .addHelpText(
      'after',
      examples(
        'arcpipe convert product.SAFE.zip product.axf',
        'arcpipe convert product.axf product.pax.zip product.bag.tar',
        'arcpipe convert scans scans.mets --title "Harbour scans" --access "*.jpg"',
        'arcpipe convert scans tape:/dev/nst0 --next tape:/dev/nst1 --verify',
        'arcpipe convert tape:/dev/nst0 tape:/dev/nst1 --all --verify',
        'arcpipe convert scans - | ssh vault arcpipe convert - scans.axf',
      ),
    )
    .action(async (source: string, destinations: string[], flags: ConvertFlags) => {
      await runJob(convertJob(source, destinations, convertOptions(flags)), flags)
    })
}

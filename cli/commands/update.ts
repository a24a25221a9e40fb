import type { Command } from 'commander'
import { parseSize } from '../../lib/sizes.js'
import { updateJob } from '../../pipelines/jobs/convert.js'
import { convertOptions, withSinkFlags, type ConvertFlags } from '../convert-flags.js'
import {
  collect,
  collectSplit,
  examples,
  withLoadFlags,
  withObjectFlags,
  withReportFlags,
  withWriteFlags,
} from '../flags.js'
import { runJob } from '../job.js'

export function define(command: Command): void {
  command
    .description('Write the next object of an AXF Collected Set: only what was added, replaced or deleted.')
    .argument('<set...>', 'the objects of the set so far, or the medium that they are on')
    .requiredOption('--from <folder>', 'the tree as it is now')
    .requiredOption('--out <place>', 'where the new object goes')
    .option('--checksum <algorithm>', 'repeatable (default: SHA-256)', collectSplit)
    .option('--chunk-size <size>', 'the AXF chunk size', parseSize)
    .option('--title <text>', "the new version's title")
    .option('--plain', 'take the folder as plain files, whatever manifest is among them')
    .option('--object <uuid|name>', 'which set on a medium, where it has several')
    .option('--next <place>', 'a further medium or fragment to write; repeatable', collect)
  withReportFlags(withWriteFlags(withObjectFlags(withSinkFlags(withLoadFlags(command)))))
    .addHelpText(
      'after',
      examples(
        'arcpipe update v1.axf --from film --out v2.axf',
        'arcpipe update v1.axf v2.axf --from film --out v3.axf',
      ),
    )
    .action(async (set: string[], flags: ConvertFlags & { from: string; out: string }) => {
      await runJob(updateJob(set, flags.from, flags.out, convertOptions(flags)), flags)
    })
}

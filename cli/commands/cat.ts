import { isatty } from 'node:tty'
import type { Command } from 'commander'
import { standardOutputSink } from '../../lib/places/pipe/stream-sink.js'
import { cat } from '../../pipelines/jobs/cat.js'
import type { ReadOptions } from '../../pipelines/jobs/source.js'
import { AGAINST_FLAG, CONCURRENCY_FLAG, examples, withSourceFlags } from '../flags.js'
import { askForMedium } from '../output/prompt.js'
import { FindingPrinter } from '../output/reporting.js'
import { printNote, terminalSink } from '../output/terminal.js'
import { interruptibly } from '../signals.js'

export function define(command: Command): void {
  command
    .description(
      'Write one file of a package to standard output, verified. If it is damaged, its end is withheld and the exit status is 1.',
    )
    .argument('<source>', 'a file, a folder, or - for standard input')
    .argument('<path>', 'as "list" shows it')
    .option(...AGAINST_FLAG)
    .option(...CONCURRENCY_FLAG)
    .option('-q, --quiet', 'print errors only')
  withSourceFlags(command)
    .addHelpText('after', examples('arcpipe cat scans.axf box-1/page-003.tif > page.tif'))
    .action(async (source: string, path: string, flags: ReadOptions & { quiet?: boolean }) => {
      const printer = new FindingPrinter()
      await interruptibly(async (signal) =>
        cat(source, path, isatty(1) ? terminalSink() : await standardOutputSink(false, { signal }), {
          ...flags,
          signal,
          onFinding: flags.quiet ? undefined : (finding) => printer.print(finding),
          onNotice: flags.quiet ? undefined : printNote,
          askForMedium: isatty(2) ? (request) => askForMedium(request, signal, undefined) : undefined,
        }).finally(() => printer.finish()),
      )
    })
}

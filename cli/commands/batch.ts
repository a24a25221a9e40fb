import { isatty } from 'node:tty'
import { Option, type Command } from 'commander'
import type { Finding } from '../../lib/errors.js'
import { counted, parseSize } from '../../lib/sizes.js'
import { prepareBatch, type BatchOptions, type BatchResult } from '../../pipelines/batch/batch.js'
import { printDefinition } from '../../pipelines/definitions/print.js'
import { convertOptions, withFormatFlags, type ConvertFlags } from '../convert-flags.js'
import {
  collect,
  ENCODING_FLAG,
  examples,
  JSON_FLAG,
  parsePercent,
  parsePositive,
  parseSettings,
  withLoadFlags,
  withWriteFlags,
} from '../flags.js'
import { failureLine, summaryLines } from '../output/batch-text.js'
import { ProgressBar } from '../output/progress.js'
import { askForMedium } from '../output/prompt.js'
import { exitStatus, FindingPrinter, isAlert, printFinding } from '../output/reporting.js'
import { printJson, printLines, printNote, printText } from '../output/terminal.js'
import { interruptibly } from '../signals.js'

interface BatchFlags
  extends
    ConvertFlags,
    Pick<BatchOptions, 'run' | 'out' | 'list' | 'find' | 'keepTree' | 'opex' | 'jobs' | 'queue' | 'journal'> {
  set?: string[]
}

export function define(command: Command): void {
  command
    .description(
      'Convert or verify many packages, or run a definition on each. The same command goes on after any interruption. Each output is named after its source, with the new suffix.',
    )
    .argument('[source...]', 'packages, or folders that hold nothing but packages')
    .option('--to <suffix>', 'convert to this format')
    .option('--verify', 'verify each, and write nothing; or read a medium back after writing it')
    .addOption(
      new Option('--run <definition>', 'run this on each, with the parameters source, name and destination').conflicts(
        'verify',
      ),
    )
    .option('--set <key=value>', 'give a parameter of the definition its value; repeatable', collect)
    .option('--out <place>', 'where the outputs go: a folder, or a medium such as tape:/dev/nst0')
    .option('--next <place>', 'a further medium; repeatable', collect)
    .option('--buffer <size>', 'the buffer before a medium (default: 512MiB for a tape drive)', parseSize)
    .option('--list <file>', 'take sources from this file, one on each line; repeatable', collect)
    .option('--find <folder>', 'search this folder, or OPEX tree, for packages; repeatable', collect)
    .option('--keep-tree', 'give the outputs the folders that their sources were found in')
    .option('--opex', 'write the OPEX folder manifests that make a folder of PAX ready to ingest')
    .option('--jobs <number>', 'how many at once (default: one for each core)', parsePositive)
    .option('--concurrency <number>', 'the most connections to S3 for each of those (default: 16)', parsePositive)
    .option('--queue <url>', 'hand the jobs to workers, through Redis')
    .option('--journal <file>', '(default: OUT.journal beside the output folder, or arcpipe.journal)')
    .option('--parity [percent]', 'write a parity file beside each output (default: 5)', parsePercent)
    .option('--plain', 'take each source as plain files')
    .option(...ENCODING_FLAG)
  withWriteFlags(withFormatFlags(withLoadFlags(command)))
    .option('--dry-run', 'show what would be done')
    .option('--print-definition', 'print the definition of the first job')
    .option('-q, --quiet', 'print errors only')
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples(
        'arcpipe batch --to axf --out vault incoming/*.zip',
        'arcpipe batch --to axf --out tape:/dev/nst0 --library /dev/sg4 --labels AB0001,AB0002 --find incoming',
        'arcpipe batch --verify --find vault --report audit.html',
        'arcpipe batch --to pax.zip --out ingest --find exports --keep-tree --opex --queue redis://queue.example',
      ),
    )
    .action(batch)
}

/** Of a package's warnings, these matter to someone who is about to delete its source. */
const isOmission = ({ code }: Finding): boolean => code === 'ENTRY_SKIPPED' || code === 'METADATA_DROPPED'

async function batch(named: string[], flags: BatchFlags): Promise<void> {
  const { json, quiet, dryRun } = flags
  const { jobs, findings, isToMedium, start } = await prepareBatch(named, {
    ...convertOptions(flags),
    parameters: parseSettings(flags.set),
  })
  if (flags.printDefinition) return printText(printDefinition(jobs[0].definition, json))
  const printer = new FindingPrinter()
  if (!json) for (const finding of findings) printer.print(finding)
  printer.finish()

  await interruptibly(async (signal) => {
    const bar =
      isatty(2) && !quiet && !dryRun
        ? new ProgressBar((count) => counted(Math.round(count * 10) / 10, 'package'))
        : undefined
    let done = 0
    let begun = 0
    const report = await start({
      signal,
      onNotice(message) {
        bar?.hide()
        printNote(message)
      },
      askForMedium: isatty(2) ? (request) => askForMedium(request, signal, bar) : undefined,
      onBegun: (path) => bar?.update({ bytes: begun++, totalBytes: jobs.length, path }),
      onResult(result) {
        done++
        if (result.resumed) begun = Math.max(begun, done)
        else if (!json)
          for (const finding of result.findings.filter((it) => isAlert(it) || (!quiet && isOmission(it))))
            printFinding({ ...finding, object: result.source })
        if (!result.resumed && !isToMedium) bar?.update({ bytes: done, totalBytes: jobs.length, path: result.source })
        if (result.ok || json) return
        bar?.hide()
        printLines('stderr', [failureLine(result.source, result)])
      },
    }).finally(() => bar?.stop())
    if (!json) for (const finding of report.findings.slice(findings.length)) printFinding(finding)
    printResult(report, flags)
  })
}

function printResult(report: BatchResult, { json, quiet }: BatchFlags): void {
  process.exitCode = report.results.reduce((worst, result) => Math.max(worst, exitStatus(result)), exitStatus(report))
  const plan = report.planned?.map(({ source, outputs }) => [source, ...outputs].join(' → ')) ?? []
  if (json) printJson('stdout', report)
  else if (!quiet) printLines('stdout', [...plan, ...summaryLines(report)])
}

import { isatty } from 'node:tty'
import { Option, type Command } from 'commander'
import { parsePlace } from '../../lib/places/table.js'
import { counted } from '../../lib/sizes.js'
import { diff, type Difference, type DiffOptions } from '../../pipelines/jobs/diff.js'
import { CONCURRENCY_FLAG, examples, JSON_FLAG, withSourceFlags } from '../flags.js'
import { ProgressBar } from '../output/progress.js'
import { askForMedium } from '../output/prompt.js'
import { exitStatus, FindingPrinter } from '../output/reporting.js'
import { printJson, printLines, printNote } from '../output/terminal.js'
import { interruptibly } from '../signals.js'

interface DiffFlags extends DiffOptions {
  json?: boolean
  quiet?: boolean
}

export function define(command: Command): void {
  command
    .description(
      'Compare the content of two sources by its bytes, trusting no manifest. It exits 1 if they differ, or if a package is damaged. --next, --set-version and --changes-only are of the first, unless that is a folder.',
    )
    .argument('<first>', 'a file, a folder, a medium, or - for standard input')
    .argument('<second>')
    .option('--attributes', 'compare times and modes too')
    .option(...CONCURRENCY_FLAG)
    .option(...JSON_FLAG)
    .addOption(new Option('-q, --quiet', 'print errors only').conflicts('json'))
  withSourceFlags(command)
    .addHelpText(
      'after',
      examples('arcpipe diff scans.axf scans', 'arcpipe diff tape:/dev/nst0 scans --object scans --attributes'),
    )
    .action(compare)
}

async function compare(firstText: string, secondText: string, flags: DiffFlags): Promise<void> {
  const { json, quiet } = flags
  const first = parsePlace(firstText)
  const second = parsePlace(secondText)
  const printer = new FindingPrinter()
  const result = await interruptibly(async (signal) => {
    const bar = isatty(2) && !quiet ? new ProgressBar().begin([first, second]) : undefined
    return diff(first, second, {
      ...flags,
      signal,
      onProgress: (progress) => bar?.update(progress),
      onListed: (count) => bar?.listing(count),
      onFinding(finding) {
        bar?.hide()
        if (!json && !(quiet && finding.severity === 'warning')) printer.print(finding)
      },
      onNotice(message) {
        bar?.hide()
        if (!quiet) printNote(message)
      },
      askForMedium: isatty(2) ? (request) => askForMedium(request, signal, bar) : undefined,
    }).finally(() => bar?.stop())
  })
  printer.finish()
  process.exitCode = exitStatus(result)
  if (json) printJson('stdout', result)
  else if (!quiet) printLines('stdout', differenceLines(result, first.label, second.label))
}

function* differenceLines(result: Difference, first: string, second: string): Generator<string> {
  const { ok, same, different, onlyInFirst, onlyInSecond, differentAttributes } = result
  const kinds = [
    ['differs', different],
    [`only in ${first}`, onlyInFirst],
    [`only in ${second}`, onlyInSecond],
    ['differs in time or mode', differentAttributes],
  ] as const
  for (const [label, paths] of kinds) for (const path of paths) yield `${label}: ${path}`
  const count = kinds.reduce((sum, [, paths]) => sum + paths.length, 0)
  if (ok) yield `${first} and ${second} hold the same ${counted(same, 'file')}`
  else if (count > 0) yield `${first} and ${second} are NOT the same: ${counted(count, 'difference')}`
  else yield `${first} and ${second} are NOT known to be the same, since one has errors`
}

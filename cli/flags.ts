/** Flags that several commands share, so that they read alike. */
import { Option, type Command } from 'commander'

export const collect = (value: string, previous: string[] = []): string[] => [...previous, value]

export const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`

export const withSourceFlags = (command: Command): Command =>
  command.option('--plain', 'take the source as plain files, whatever manifest is among them')

export const withWriteFlags = (command: Command): Command =>
  command
    .option('--keep-going', 'finish despite damage, record it, and exit 1')
    .option('--force', 'replace what exists')

export const withReportFlags = (command: Command): Command =>
  command
    .option('--dry-run', 'show the plan, and move nothing')
    .option('--json', 'print the result as one JSON object')
    .addOption(new Option('-q, --quiet', 'print errors only').conflicts('json'))

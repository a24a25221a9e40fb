/** Flags that several commands share, so that they read alike. */
import { InvalidArgumentError, Option, type Command } from 'commander'
import { ArcpipeError } from '../lib/errors.js'

export const JSON_FLAG = ['--json', 'print the result as one JSON object'] as const

export const ENCODING_FLAG = [
  '--names-encoding <name>',
  'the code page of the names in a zip, such as cp850 or shift_jis',
] as const

export const collect = (value: string, previous: string[] = []): string[] => [...previous, value]

export const collectSplit = (list: string, previous: string[] = []): string[] => [...previous, ...list.split(',')]

export const AGAINST_FLAG = [
  '--against <list>',
  'check the files against this checksum list too; repeatable',
  collect,
] as const

export const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`

export const withSourceFlags = (command: Command): Command =>
  withMediaFlags(
    command
      .option('--plain', 'take the source as plain files, whatever manifest or list is among them')
      .option(...ENCODING_FLAG),
  )

export function parseCount(text: string): number {
  if (/^\d+$/.test(text)) return Number(text)
  throw new InvalidArgumentError('It must be a whole number.')
}

export const CATALOGUE_FLAG = ['--catalogue <file>', 'the catalogue of media (default: $ARCPIPE_CATALOGUE)'] as const

export const withLibraryFlags = (command: Command): Command =>
  command
    .option('--library <device>', "a tape library's robot, such as /dev/sg4, which loads by barcode")
    .option('--library-drives <devices>', "the library's drives in its own order, if it has several", collectSplit)

export const withLoadFlags = (command: Command): Command =>
  withLibraryFlags(command)
    .option('--labels <a,b,c>', 'the media to use, in order', collectLabels)
    .option('--changer <command>', 'a shell command that loads the next medium')
    .option(...CATALOGUE_FLAG)

export function collectLabels(list: string, previous: string[] = []): string[] {
  const labels = list.split(',').map((label) => label.trim())
  if (labels.includes('')) throw new InvalidArgumentError('A label is empty.')
  return [...previous, ...labels]
}

export const withMediaFlags = (command: Command): Command =>
  withLoadFlags(command)
    .option('--object <uuid|name>', 'which object on a medium, where it has several')
    .option('--next <place>', 'a further medium, fragment or object of the set; repeatable', collect)
    .option('--set-version <number>', 'which version of a Collected Set', parsePositive)
    .option('--changes-only', 'read an object of a Collected Set alone')

export const withWriteFlags = (command: Command): Command =>
  command
    .option('--keep-going', 'finish despite damage, record it, and exit 1')
    .option('--force', 'replace what exists')
    .option(...REPORT_FLAG)

export const REPORT_FLAG = [
  '--report <file>',
  'write a record of the job as .html, .csv or .json; repeatable',
  collect,
] as const

export const CONCURRENCY_FLAG = [
  '--concurrency <number>',
  'how many files, or connections to S3, at once (default: by the cores and the storage)',
  parsePositive,
] as const

const collectMetadata = (text: string, earlier: Record<string, string> = {}): Record<string, string> => ({
  ...earlier,
  ...Object.fromEntries([parsePair('--s3-metadata', text)]),
})

export const withObjectFlags = (command: Command): Command =>
  command
    .option('--s3-metadata <key=value>', 'metadata for each object that is written to S3; repeatable', collectMetadata)
    .option('--storage-class <class>', 'the storage class of those objects, such as DEEP_ARCHIVE')

export const withReportFlags = (command: Command): Command =>
  command
    .option('--dry-run', 'show the plan, and move nothing')
    .option('--print-definition', 'print the definition that would be run, as YAML')
    .option(...CONCURRENCY_FLAG)
    .option('--stats', 'show where each stage spent its time')
    .option(...JSON_FLAG)
    .addOption(new Option('-q, --quiet', 'print errors only').conflicts('json'))

export function parsePercent(text: string): number {
  if (/^\d+(\.\d+)?%?$/.test(text)) return parseFloat(text)
  throw new InvalidArgumentError('It must be a number of per cent.')
}

export function parsePair(flag: string, text: string): [string, string] {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? []
  if (key !== undefined && value !== undefined) return [key, value]
  throw new ArcpipeError('USAGE', undefined, `${flag} takes KEY=VALUE, not "${text}"`)
}

export const parseSettings = (settings: readonly string[] = []): Record<string, string> =>
  Object.fromEntries(settings.map((setting) => parsePair('--set', setting)))

export function parsePositive(text: string): number {
  if (parseCount(text) > 0) return Number(text)
  throw new InvalidArgumentError('It must be at least 1.')
}

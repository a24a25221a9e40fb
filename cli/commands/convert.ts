import type { Command } from 'commander'
import { ArcpipeError } from '../../lib/errors.js'
import { METADATA_KINDS, type Identifier, type MetadataKind } from '../../lib/model/model.js'
import { DEFAULT_PERCENT } from '../../lib/parity/geometry.js'
import { parseSize } from '../../lib/sizes.js'
import type { ConvertOptions } from '../../pipelines/jobs/jobs.js'
import { collect, examples, parsePercent, withReportFlags, withSourceFlags, withWriteFlags } from '../flags.js'
import type { CommonFlags } from '../job.js'

export interface ConvertFlags extends CommonFlags, Omit<ConvertOptions, 'metadata' | 'parity'> {
  parity?: number | true
  checksum?: string[]
  id?: string[]
  metadata?: string[]
  class?: string[]
  asClass?: boolean
}

export function withFormatFlags(command: Command): Command {
  return command
    .option('--checksum <algorithm>', "a checksum to add to the source's own; repeatable (default: SHA-256)", collect)
    .option('--chunk-size <size>', 'the AXF chunk size (default: 4096, or 512 for small files)', parseSize)
    .option('--title <text>', "the package's title")
    .option('--id <[type=]value>', 'an identifier, such as a handle; repeatable', collect)
    .option('--metadata <kind=file>', `attach a record: ${METADATA_KINDS.join(', ')}; repeatable`, collect)
    .option('--class <id>', 'refer to a class package (AIC); repeatable', collect)
    .option('--as-class', 'mark the package as a class package')
    .option('--access <glob>', 'these files are access copies; repeatable', collect)
    .option('--preview <glob>', 'these files are previews; repeatable', collect)
    .option('--xip <version>', 'the XIP version of a PAX, or "none" (default: 7.0)')
    .option('--security-tag <tag>', 'the security tag of a PAX (default: open)')
    .option('--include <glob>', 'take only these files; repeatable', collect)
    .option('--exclude <glob>', 'leave these files out; repeatable', collect)
    .option('--rate <size>', 'read at most this much each second', parseSize)
    .option('--fresh-manifest', 'write a new manifest where the first one would be restored')
}

export const withSinkFlags = (command: Command): Command =>
  command
    .option('--span <size>', 'cut an AXF object into fragments of at most this size', parseSize)
    .option('--verify', 'read each medium back after writing it')
    .option('--buffer <size>', 'the buffer before each destination (default: 512MiB for a tape drive)', parseSize)
    .option('--parity [percent]', 'write DESTINATION.parity too (default: 5)', parsePercent)

export function addConvert(program: Command): void {
  const command = program
    .command('convert')
    .summary('convert a package or folder, verifying it on the way')
    .description(
      `Convert a package, or a folder of files, in one verified pass.

A destination's format comes from its suffix or from --to: axf; xfdu, pax, mets or bag, alone for a folder or followed by .zip, .tar or .tar.gz; xfdu.xml; or plain zip, tar or tar.gz. A pipe, socket or tape gets AXF.

Places: a path, -, tcp://HOST:PORT, tcp-listen://HOST:PORT, unix:PATH, unix-listen:PATH, http(s)://..., tape:/dev/nst0, tape:FILE.tap, tape:HOST:/dev/nst0, block:/dev/sdX.`,
    )
    .argument('<source>', 'a file, a folder, or - for standard input')
    .argument('<destination...>', 'one or more, all written from one read; - for standard output')
    .option('--to <format>', 'the format of every destination')
    .option('--next-source <place>', 'a further place to read, when --next names those to write; repeatable', collect)
  withReportFlags(withWriteFlags(withSourceFlags(withSinkFlags(withFormatFlags(command)))))
    .addHelpText(
      'after',
      examples(
        'arcpipe convert product.SAFE.zip product.axf',
        'arcpipe convert product.axf product.pax.zip product.bag.tar',
        'arcpipe convert scans scans.mets --title "Harbour scans" --access "*.jpg"',
        'arcpipe convert scans tape:/dev/nst0 --next tape:/dev/nst1 --verify',
        'arcpipe convert scans - | ssh vault arcpipe convert - scans.axf',
      ),
    )
    .action(async (source: string, destinations: string[], flags: ConvertFlags) => {
      const [{ convertJob }, { runJob }] = await Promise.all([import('../../pipelines/jobs/jobs.js'), import('../job.js')])
      await runJob(convertJob(source, destinations, convertOptions(flags)), flags)
    })
}

export const convertOptions = (flags: ConvertFlags): ConvertOptions => ({
  ...flags,
  checksums: flags.checksum?.flatMap((list) => list.split(',')),
  identifiers: flags.id?.map(parseIdentifier),
  metadata: flags.metadata?.map(parseMetadata),
  parity: flags.parity === true ? DEFAULT_PERCENT : flags.parity,
  classes: flags.class,
  isClass: flags.asClass,
})

function parseIdentifier(text: string): Identifier {
  const [, type, value = text] = /^([\w.-]+)=(.+)$/s.exec(text) ?? []
  return { type, value }
}

function parseMetadata(text: string): { kind: MetadataKind; file: string } {
  const [, name, file] = /^(\w+)=(.+)$/s.exec(text) ?? []
  const kind = METADATA_KINDS.find((it) => it === name?.toLowerCase())
  if (kind && file) return { kind, file }
  throw new ArcpipeError(
    'USAGE',
    undefined,
    `--metadata takes KIND=FILE, where KIND is one of ${METADATA_KINDS.join(', ')}`,
  )
}

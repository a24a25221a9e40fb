/** The flags of the commands that write packages. */
import type { Command } from 'commander'
import { ArcpipeError } from '../lib/errors.js'
import { METADATA_KINDS, type Identifier, type MetadataKind } from '../lib/model/model.js'
import { DEFAULT_PERCENT } from '../lib/parity/geometry.js'
import { parseSize } from '../lib/sizes.js'
import type { ConvertOptions } from '../pipelines/jobs/convert.js'
import { collect, collectSplit, parsePair, parsePercent, withObjectFlags } from './flags.js'
import type { CommonFlags } from './job.js'

type Parsed = 'metadata' | 'parity'

export interface ConvertFlags extends CommonFlags, Omit<ConvertOptions, Parsed> {
  parity?: number | true
  checksum?: string[]
  id?: string[]
  tag?: string[]
  metadata?: string[]
  class?: string[]
  asClass?: boolean
}

export function withFormatFlags(command: Command): Command {
  command
    .option(
      '--checksum <algorithm>',
      "a checksum to add to the source's own; repeatable (default: SHA-256)",
      collectSplit,
    )
    .option('--chunk-size <size>', 'the AXF chunk size (default: 4096, or 512 for small files)', parseSize)
    .option('--title <text>', "the package's title")
    .option('--description <text>', 'what the package is')
    .option('--owner <text>', 'whose it is')
    .option('--tag <label=value>', 'a line for bag-info.txt; repeatable', collect)
    .option('--id <[type=]value>', 'an identifier, such as a handle; repeatable', collect)
    .option('--metadata <kind=file>', `attach a record: ${METADATA_KINDS.join(', ')}; repeatable`, collect)
    .option('--class <id>', 'refer to a class package (AIC); repeatable', collect)
    .option('--as-class', 'mark the package as a class package')
    .option('--class-type <type>', 'the same, of a type such as Representation or Environment')
    .option('--access <glob>', 'these files are access copies; repeatable', collect)
    .option('--preview <glob>', 'these files are previews; repeatable', collect)
    .option('--xip <version>', 'the XIP version of a PAX, or "none" (default: 7.0)')
    .option('--security-tag <tag>', 'the security tag of a PAX (default: open)')
    .option('--include <glob>', 'take only these files; repeatable', collect)
    .option('--exclude <glob>', 'leave these files out; repeatable', collect)
    .option('--rate <size>', 'read at most this much each second', parseSize)
    .option('--fresh-manifest', 'write a new manifest where the first one would be restored')
  return withObjectFlags(command)
}

export const withSinkFlags = (command: Command): Command =>
  command
    .option('--span <size>', 'cut an AXF object into fragments of at most this size', parseSize)
    .option('--verify', 'read each medium back after writing it')
    .option('--buffer <size>', 'the buffer before each destination (default: 512MiB for a tape drive)', parseSize)
    .option('--parity [percent]', 'write DESTINATION.parity too (default: 5)', parsePercent)

export const convertOptions = <Flags extends ConvertFlags>(flags: Flags): Omit<Flags, Parsed> & ConvertOptions => ({
  ...flags,
  checksums: flags.checksum,
  identifiers: flags.id?.map(parseIdentifier),
  tags: flags.tag?.map((text) => parsePair('--tag', text)).map(([label, value]) => ({ label, value })),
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

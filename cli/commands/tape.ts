import type { Command } from 'commander'
import { parseMedium } from '../../lib/places/table.js'
import { counted, formatSize, parseSize } from '../../lib/sizes.js'
import { findFiles } from '../../pipelines/catalogue/find.js'
import type { LoadOptions } from '../../pipelines/jobs/source.js'
import * as media from '../../pipelines/media/operations.js'
import { CATALOGUE_FLAG, examples, JSON_FLAG, withLibraryFlags, withLoadFlags } from '../flags.js'
import { atMedium } from '../medium.js'
import { printMedium } from '../output/medium-text.js'
import { exitStatus, printFinding } from '../output/reporting.js'
import { foundLine, statusLines } from '../output/tape-text.js'
import { printJson, printLines, printNote } from '../output/terminal.js'
import { interruptibly } from '../signals.js'

interface Flags extends LoadOptions {
  json?: boolean
}

const PLACE = ['<place>', 'tape:/dev/nst0, tape:HOST:/dev/nst0, tape:FILE.tap, block:/dev/sdX, or a folder'] as const

export function define(tape: Command): void {
  tape
    .description('Prepare, inspect, index, eject and catalogue AXF media.')
    .addHelpText(
      'after',
      examples(
        'arcpipe tape prepare tape:/dev/nst0 --label AB0001 --block-size 512KiB --capacity 18TB',
        'arcpipe tape status tape:/dev/nst0',
        'arcpipe tape catalogue tape:/dev/nst0 --catalogue tapes.db',
        "arcpipe tape find '*reel-12*' --catalogue tapes.db",
      ),
    )
  const onPlace = (name: string, description: string): Command =>
    tape
      .command(name)
      .description(description)
      .argument(...PLACE)

  withLibraryFlags(
    onPlace('prepare', "write a medium's label and identifier; one that was AXF before keeps its UUID")
      .requiredOption('--label <label>', 'its barcode, say; a library loads the cartridge that has it')
      .option('--block-size <size>', 'from 4KiB (default: 256KiB)', parseSize)
      .option('--capacity <size>', 'never write more than this to it', parseSize)
      .option('--owner <text>', 'whose medium it is')
      .option('--force', 'erase a medium that holds anything'),
  )
    .option(...CATALOGUE_FLAG)
    .action(prepare)
  onPlace('status', "show a drive's state, room and health, without moving the tape").action(status)
  onPlace('index', 'scan a medium, and write a fresh index if its last is absent or wrong').action(index)
  withLibraryFlags(onPlace('eject', 'rewind and eject the cartridge; a library puts it in its slot')).action(eject)
  withLoadFlags(onPlace('catalogue', "add a medium's objects to the catalogue, without reading their files")).action(
    catalogue,
  )
  tape
    .command('find')
    .description('say which media hold the files that match, by the catalogue')
    .argument('<glob>', 'a name, a path or a pattern')
    .option(...CATALOGUE_FLAG)
    .action(find)
  for (const command of tape.commands) command.option(...JSON_FLAG)
}

async function prepare(text: string, flags: Flags & Pick<media.PrepareOptions, 'label'>): Promise<void> {
  const place = parseMedium(text, true)
  const medium = await atMedium(place, flags, (options) => media.prepareMedium(place, { ...flags, ...options }), true)
  if (flags.json) return printJson('stdout', { ok: true, medium })
  const { label, uuid, blockSize } = medium
  printLines('stdout', [`Prepared ${text} as ${label} (${uuid}), with blocks of ${formatSize(blockSize)}`])
}

async function status(text: string, { json }: Flags): Promise<void> {
  const found = await media.mediumStatus(parseMedium(text))
  if (json) printJson('stdout', { ok: true, ...found })
  else printLines('stdout', statusLines(found))
}

async function index(text: string, flags: Flags): Promise<void> {
  const place = parseMedium(text)
  const listing = await atMedium(place, flags, (options) => media.indexMedium(place, options), true)
  printMedium(listing, flags, false)
  if (!flags.json) printLines('stdout', [listing.wroteIndex ? 'Wrote a fresh index.' : 'It needs no new index.'])
}

async function eject(text: string, flags: Flags): Promise<void> {
  const place = parseMedium(text)
  const { ejected, slot } = await atMedium(place, flags, (options) => media.ejectMedium(place, options), true)
  if (flags.json) return printJson('stdout', { ok: true, ejected, slot })
  const where = slot === undefined ? '' : `, and put it in slot ${slot}`
  printLines('stdout', [ejected ? `Ejected the cartridge from ${text}${where}` : `${text} has no cartridge`])
}

async function catalogue(text: string, flags: Flags): Promise<void> {
  const place = parseMedium(text)
  const result = await atMedium(place, flags, (options) => media.catalogueMedia(place, options))
  process.exitCode = exitStatus(result)
  if (flags.json) return printJson('stdout', result)
  result.findings.forEach(printFinding)
  printLines(
    'stdout',
    result.media.map(
      ({ medium, objects, added }) => `${medium.label}: ${counted(objects, 'object')}, ${added} new to the catalogue`,
    ),
  )
}

/** As grep does, it exits 1 if nothing matches. */
async function find(glob: string, { catalogue, json }: Flags): Promise<void> {
  const files = await interruptibly((signal) => findFiles(glob, { catalogue, signal, notify: printNote }))
  process.exitCode = files.length > 0 ? 0 : 1
  if (json) printJson('stdout', { ok: files.length > 0, files })
  else if (files.length === 0) printNote(`no file in the catalogue matches ${glob}`)
  else printLines('stdout', files.map(foundLine))
}

import { Option, type Command } from 'commander'
import type { BatchFlags } from '../batch-action.js'
import { withFormatFlags } from './convert.js'
import { collect, examples, JSON_FLAG, parsePositive, parsePercent, withWriteFlags } from '../flags.js'

export function addBatch(program: Command): void {
  const command = program
    .command('batch')
    .summary('convert or verify many packages, and go on after any interruption')
    .description(
      'Convert or verify many packages, or run a definition on each. The same command goes on after any interruption. Each output is named after its source, with the new suffix.',
    )
    .argument('[source...]', 'packages, or folders that hold nothing but packages')
    .option('--to <suffix>', 'convert to this format')
    .addOption(new Option('--verify', 'verify each, and write nothing').conflicts('to'))
    .addOption(
      new Option('--run <definition>', 'run this on each, with the parameters source, name and destination').conflicts(
        'verify',
      ),
    )
    .option('--set <key=value>', 'give a parameter of the definition its value; repeatable', collect)
    .option('--out <folder>', 'where the outputs go')
    .option('--list <file>', 'take sources from this file, one on each line; repeatable', collect)
    .option('--find <folder>', 'search this folder, or OPEX tree, for packages; repeatable', collect)
    .option('--keep-tree', 'give the outputs the folders that their sources were found in')
    .option('--opex', 'write the OPEX folder manifests that make a folder of PAX ready to ingest')
    .option('--jobs <number>', 'how many at once (default: one for each core)', parsePositive)
    .option('--queue <url>', 'hand the jobs to workers, through Redis')
    .option('--journal <file>', '(default: OUT.journal beside the output folder, or arcpipe.journal)')
    .option('--parity [percent]', 'write a parity file beside each output (default: 5)', parsePercent)
    .option('--plain', 'take each source as plain files')
  withWriteFlags(withFormatFlags(command))
    .option('--dry-run', 'show what would be done')
    .option('--print-definition', 'print the definition of the first job')
    .option('-q, --quiet', 'print errors only')
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples(
        'arcpipe batch --to axf --out vault incoming/*.zip',
        'arcpipe batch --verify --find vault --report audit.html',
        'arcpipe batch --to pax.zip --out ingest --find exports --keep-tree --opex --queue redis://queue.example',
      ),
    )
    .action(async (sources: string[], flags: BatchFlags) => (await import('../batch-action.js')).batch(sources, flags))
}

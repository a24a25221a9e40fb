import { Command, CommanderError } from 'commander'
import { ArcpipeError } from '../lib/errors.js'
import { LIMITS_VARIABLE, loadLimits } from '../lib/limits.js'
import { VERSION } from '../lib/installed/version.js'
import { checkArgumentsAreText } from './arguments.js'
import { COMMANDS } from './commands/table.js'
import { collect } from './flags.js'
import { curbLargeHeap } from './memory.js'
import { pointUsageErrorsTo, reportEarlyError } from './output/reporting.js'
import { printText } from './output/terminal.js'

const program = new Command('arcpipe')
  .description('Streams archive packages between AXF, XFDU, PAX, METS and BagIt, checking fixity on the way.')
  .version(VERSION)
  .option('--limit <name=size>', 'raise a limit on input, for any command; repeatable', collect)
  .hook('preAction', (command) => {
    const { limit = [] } = command.opts<{ limit?: string[] }>()
    process.env[LIMITS_VARIABLE] = [process.env[LIMITS_VARIABLE] ?? '', ...limit].join(',')
    loadLimits()
  })
  .hook('preSubcommand', (_, command) => pointUsageErrorsTo(helpFor(command)))
  .exitOverride()
  .configureOutput({ writeOut: printText, outputError: () => undefined })
  .addHelpText(
    'after',
    `
Exit status: 0 sound; 1 the data is damaged, invalid or refused; 2 a wrong call; 3 the environment failed.
"arcpipe help COMMAND" has each command's options and examples.`,
  )

function helpFor(command: Command): string {
  const inner = command.commands.find((it) => process.argv.includes(it.name()))
  return ['arcpipe', command.name(), inner?.name(), '--help'].filter(Boolean).join(' ')
}

async function main(): Promise<void> {
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary)
    if (process.argv.includes(name) || process.argv.includes('completion')) (await load()).define(command)
  }
  program.configureHelp({ subcommandTerm: (command) => command.name() })
  checkArgumentsAreText()
  await program.parseAsync()
}

function fail(error: unknown): void {
  const json = process.argv.includes('--json')
  if (!(error instanceof CommanderError)) reportEarlyError(error, json)
  else if (error.code === 'commander.help' || error.exitCode === 0) process.exitCode = error.exitCode && 2
  else {
    const reason = error.message.replace(/^error: /, '').replace(/\s*\n/g, ' ')
    reportEarlyError(new ArcpipeError('USAGE', undefined, reason), json)
  }
}

/** Node would exit 0 once it has nothing to wait for, though the job may never have ended. */
const failAsStalled = (): void => fail(new Error('the job waits for something that can never happen'))

// With standard error gone there is nobody to tell, and the job matters more.
process.stderr.on('error', () => undefined)
process.once('beforeExit', failAsStalled)
curbLargeHeap()
void main()
  .catch(fail)
  .then(() => process.off('beforeExit', failAsStalled))

#!/usr/bin/env node
import { Command, CommanderError } from 'commander'
import { ArcpipeError } from '../lib/errors.js'
import { VERSION } from '../lib/version.js'
import { addConvert } from './convert.js'
import { addExtract } from './extract.js'
import { addList } from './list.js'
import { reportEarlyError } from './reporting.js'
import { addBench } from './bench.js'
import { addRun } from './run.js'
import { addTape } from './tape.js'
import { addUpdate } from './update.js'
import { addVerify } from './verify.js'

const program = new Command('arcpipe')
  .description('Streams archive packages between AXF, XFDU, PAX, METS and BagIt, checking fixity on the way.')
  .version(VERSION)
  .exitOverride()
  .configureOutput({ outputError: () => undefined })
  .addHelpText(
    'after',
    `
Exit status: 0 sound; 1 the data is damaged, invalid or refused; 2 a wrong call; 3 the environment failed.
"arcpipe help COMMAND" has each command's options and examples.`,
  )

for (const add of [addConvert, addVerify, addList, addExtract, addUpdate, addTape, addBench, addRun]) add(program)

// With standard error gone there is nobody to tell, and the job matters more.
process.stderr.on('error', () => undefined)

try {
  await program.parseAsync()
} catch (error) {
  const json = process.argv.includes('--json')
  if (!(error instanceof CommanderError)) reportEarlyError(error, json)
  else if (error.code === 'commander.help' || error.exitCode === 0) process.exitCode = error.exitCode && 2
  else {
    const reason = error.message.replace(/^error: /, '').replace(/\s*\n/g, ' ')
    reportEarlyError(new ArcpipeError('USAGE', undefined, `${reason}; see "arcpipe --help"`), json)
  }
}

import { isUtf8 } from 'node:buffer'
import { existsSync, readFileSync } from 'node:fs'
import { ArcpipeError } from '../lib/errors.js'

const RAW_ARGUMENTS = '/proc/self/cmdline'

/** Node puts U+FFFD for each byte of an argument that is not UTF-8, which would then be stored as a title or a name. */
export function checkArgumentsAreText(): void {
  const garbled = process.argv.find((argument) => argument.includes('\ufffd'))
  if (garbled === undefined || !existsSync(RAW_ARGUMENTS) || isUtf8(readFileSync(RAW_ARGUMENTS))) return
  throw new ArcpipeError(
    'USAGE',
    undefined,
    `the argument "${garbled}" is not UTF-8; set the terminal or script to UTF-8`,
  )
}

/** An error from a user's module, with the line that it came from. */
import { realpath } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { ArcpipeError, ERROR_STATUS, messageOf } from '../errors.js'

/** A module that imports arcpipe may have another copy of it than the command's. */
const isOurs = (error: unknown): error is ArcpipeError =>
  error instanceof Error && error.name === 'ArcpipeError' && Object.hasOwn(ERROR_STATUS, (error as ArcpipeError).code)

export async function ofUsersCode(
  code: 'DEFINITION_INVALID' | 'STAGE_FAILED',
  module: string,
  error: unknown,
): Promise<ArcpipeError> {
  if (error instanceof ArcpipeError) return error
  if (isOurs(error)) return new ArcpipeError(error.code, error.path, error.reason, { cause: error })
  const file = await realpath(module).catch(() => module)
  const line = lineInStack(error, file) ?? (error instanceof SyntaxError ? await lineOfSyntaxError(file) : undefined)
  return new ArcpipeError(code, module, messageOf(error) + (line ? ` (at ${line})` : ''), { cause: error })
}

/** The innermost frame in the module itself; or else in anything that it has called, but Node and installed packages. */
function lineInStack(error: unknown, file: string): string | undefined {
  const frames = (error instanceof Error ? (error.stack ?? '') : '').matchAll(
    /^\s+at (?:.*?\(|async )?((?:file:|\/|\w:\\).*):(\d+):\d+\)?$/gm,
  )
  const places = Array.from(frames, ([, where = '', line]) => ({
    path: where.startsWith('file:') ? fileURLToPath(where) : where,
    line,
  }))
  const found =
    places.find(({ path }) => path === file) ?? places.find(({ path }) => !/[/\\](node_modules|dist)[/\\]/.test(path))
  return found && `${found.path}:${found.line}`
}

/** Node tells that of an ES module only as it ends a process. `--check` runs nothing. */
function lineOfSyntaxError(file: string): Promise<string | undefined> {
  const { execFile } = process.getBuiltinModule('node:child_process')
  return new Promise((done) => {
    execFile(process.execPath, ['--check', file], { timeout: 10_000 }, (_error, _output, said) =>
      done(/^.+:\d+$/m.exec(said)?.[0]),
    )
  })
}

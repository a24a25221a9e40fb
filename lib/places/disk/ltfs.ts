/** The order of files on a mounted tape, which LTFS gives in an attribute. Node cannot read those, but getfattr can. */
import type { Entry } from '../../model/model.js'
import { nameFromBytes } from '../../text/names.js'

const ATTRIBUTE = 'user.ltfs.startblock'
const RECORD = /^# file: (.*)\nuser\.ltfs\.startblock="(\d+)/gm

/** Its status is no guide: it fails for each folder and link, which have no such attribute. */
function getfattr(root: string, args: string[], signal: AbortSignal | undefined): Promise<string> {
  const { execFile } = process.getBuiltinModule('node:child_process')
  const options = { cwd: root, signal, encoding: 'latin1', maxBuffer: Infinity } as const
  return new Promise((done) => {
    execFile('getfattr', ['-h', '-e', 'text', '-n', ATTRIBUTE, ...args], options, (_, output) => done(output))
  })
}

const unescaped = (name: string): string =>
  nameFromBytes(
    Buffer.from(
      name.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
      'latin1',
    ),
  )

/** Undefined if the attribute cannot be read. Files without it have no data on the tape, and come first. */
export async function inTapeOrder<File extends Entry>(
  root: string,
  files: readonly File[],
  signal?: AbortSignal,
): Promise<File[] | undefined> {
  const sample = files.find(({ kind, size, path }) => kind === 'file' && size > 0 && path.isWellFormed())
  if (!sample || !(await getfattr(root, ['--', `./${sample.path}`], signal)).includes(ATTRIBUTE)) return undefined
  const records = (await getfattr(root, ['-R', '-P', '.'], signal)).matchAll(RECORD)
  const blocks = new Map(Array.from(records, ([, name = '', block]) => [unescaped(name), Number(block)]))
  return files.toSorted((a, b) => (blocks.get(a.path) ?? -1) - (blocks.get(b.path) ?? -1))
}

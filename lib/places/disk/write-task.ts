/** Writes some pieces as files, on whichever thread it is given to. */
import { closeSync } from 'node:fs'
import { spanAt, type Spans } from '../../streams/blocks.js'
import { createFile, creating, finishFile, writeAll } from './new-files.js'

export interface WriteJob {
  folder: string
  /** Names the file that a job leaves open, or takes up. A job with no paths only closes that. */
  seat?: string
  flushes: boolean
  spans: Spans
  /** For each span, separated by NULs: one string crosses to a thread faster than many. */
  paths: string
  /** For each span: whether it ends its file, the mode, and the time. NaN is none. */
  facts: Float64Array
}

const leftOpen = new Map<string | undefined, number>()

const given = (value: number | undefined): number | undefined => (Number.isNaN(value) ? undefined : value)

/** Returns a file whose mode or time could not be set, if there is one. */
function writeFiles({ folder, seat, flushes, spans, paths, facts }: WriteJob): string | undefined {
  const granted = new Map<number, boolean>()
  let reduced: string | undefined
  let descriptor = leftOpen.get(seat)
  leftOpen.delete(seat)
  try {
    if (paths === '') return undefined
    paths.split('\0').forEach((path, at) => {
      const mode = given(facts[3 * at + 1])
      const file = { location: `${folder}/${path}`, path, mode, modified: given(facts[3 * at + 2]), flushes }
      creating(path, () => {
        const open = (descriptor ??= createFile(file))
        writeAll(open, [spanAt(spans, at)])
        if (!facts[3 * at]) return
        if (!finishFile(open, file, granted)) reduced = path
        descriptor = undefined
        closeSync(open)
      })
    })
    if (descriptor !== undefined) leftOpen.set(seat, descriptor)
    descriptor = undefined
    return reduced
  } finally {
    if (descriptor !== undefined) closeSync(descriptor)
  }
}

export const writeTask = { name: 'write', run: writeFiles }

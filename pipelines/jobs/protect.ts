/** Writes the parity by which a file can be repaired. */
import { parityOf } from '../../lib/parity/encode.js'
import { codeFor, DEFAULT_PERCENT, type Code } from '../../lib/parity/geometry.js'
import { stored, storeFile, unable, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { BlockPool } from '../../lib/streams/blocks.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { inSession } from '../../lib/streams/cleanup.js'
import type { Session } from '../../lib/streams/stage.js'
import { parityFileOf } from '../runner/branch.js'
import { startThreads } from '../runner/threads.js'

export async function openSingleFile(place: StoredPlace, session: Session): Promise<SeekableSource> {
  const opened = await place.read(session)
  if (opened.kind === 'file') return opened.source
  throw unable(place, 'parity is for a single file; convert a folder to AXF, a zip or a tar first')
}

/** Returns the size of the file. */
export async function writeParity(place: StoredPlace, code: Code, force: boolean, session: Session): Promise<number> {
  const source = await openSingleFile(place, session)
  await parityFileOf(place).store.checkVacant('file', force)
  const threads = startThreads()
  session.cleanup.add(() => threads?.close())
  const length = (): number => Math.ceil((source.size * code.parityRows) / code.dataRows)
  await storeFile(parityFileOf(place), parityOf(source.read(0, source.size), code, threads), force, { length })
  return source.size
}

export interface ProtectOptions {
  /** The size of the parity, against that of the file. The default is 5. */
  percent?: number
  force?: boolean
  signal?: AbortSignal
}

/** Writes FILE.parity. */
export const protect = (
  path: string,
  { percent = DEFAULT_PERCENT, force = false, signal }: ProtectOptions = {},
): Promise<{ bytes: number; parityBytes: number }> =>
  inSession({ signal, blocks: new BlockPool() }, async (session) => {
    const place = stored(parsePlace(path))
    const bytes = await writeParity(place, codeFor(percent), force, session)
    return { bytes, parityBytes: (await openSingleFile(parityFileOf(place), session)).size }
  })

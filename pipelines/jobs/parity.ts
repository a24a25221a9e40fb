/** What `protect` and `repair` do. */
import { chmod, realpath, stat, utimes } from 'node:fs/promises'
import { BlockPool } from '../../lib/streams/blocks.js'
import type { SeekableSource } from '../../lib/streams/byte-source.js'
import { ArcpipeError, isFailure } from '../../lib/errors.js'
import { Cleanup } from '../../lib/streams/cleanup.js'
import { fileSink } from '../../lib/places/disk/file-sink.js'
import { notOpened, openFile } from '../../lib/places/disk/file-source.js'
import { changed } from '../../lib/places/disk/file-stamp.js'
import { checkVacant } from '../../lib/places/disk/staging.js'
import { tolerant } from '../../lib/places/disk/tolerant-source.js'
import type { ByteStream } from '../../lib/model/model.js'
import { parityOf } from '../../lib/parity/encode.js'
import { codeFor, DEFAULT_PERCENT, type Code } from '../../lib/parity/geometry.js'
import { groupsOf, Mender } from '../../lib/parity/mend.js'
import { formatSize } from '../../lib/sizes.js'
import { Threads } from '../../lib/streams/threads.js'
import { parityPath } from '../runner/plan.js'

interface Job {
  signal?: AbortSignal
  blocks: BlockPool
  cleanup: Cleanup
}

async function asJob<Result>(signal: AbortSignal | undefined, work: (job: Job) => Promise<Result>): Promise<Result> {
  const cleanup = new Cleanup()
  return work({ signal, cleanup, blocks: new BlockPool() }).finally(() => cleanup.run())
}

async function openRegular(path: string, job: Job): Promise<SeekableSource> {
  const stats = await stat(path).catch((error) => Promise.reject(notOpened(path, error)))
  if (!stats.isFile())
    throw new ArcpipeError('USAGE', path, 'parity is for a single file; convert a folder to AXF, a zip or a tar first')
  return openFile(path, job.cleanup, job)
}

async function store(path: string, bytes: ByteStream, force: boolean, { cleanup }: Job): Promise<void> {
  const sink = fileSink(path, force)
  cleanup.add(() => sink.close())
  await sink.write(bytes)
  await sink.commit()
}

async function writeParity(path: string, code: Code, force: boolean, job: Job): Promise<number> {
  const source = await openRegular(path, job)
  await checkVacant(parityPath(path), 'file', force)
  const threads = new Threads(new URL('thread-main.js', import.meta.url))
  job.cleanup.add(() => threads.close())
  await store(parityPath(path), parityOf(source.read(0, source.size), code, threads), force, job)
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
  asJob(signal, async (job) => ({
    bytes: await writeParity(path, codeFor(percent), force, job),
    parityBytes: (await stat(parityPath(path))).size,
  }))

export interface Repair {
  /** The file is now as it was when it was protected; in a dry run, that it could be made so. */
  ok: boolean
  bytes: number
  damagedBytes: number
  /** Stretches, from and to, that are beyond repair. */
  lost: [number, number][]
  /** Files that were written: the file itself, its parity, and whatever would otherwise be lost. */
  written: string[]
}

interface Diagnosis extends Omit<Repair, 'ok' | 'written'> {
  code: Code
  isParityDamaged: boolean
}

async function diagnose(file: SeekableSource, parity: SeekableSource): Promise<Diagnosis> {
  const mender = new Mender(file, parity)
  const found: Diagnosis = {
    bytes: 0,
    damagedBytes: 0,
    lost: [],
    isParityDamaged: false,
    code: codeFor(DEFAULT_PERCENT),
  }
  let isWhole = false
  for await (const group of groupsOf(parity)) {
    const { lost, damagedBytes, isParityDamaged } = await mender.mend(group)
    // No table of the groups between has survived, so they can be neither checked nor mended.
    if (group.offset > found.bytes) found.lost.push([found.bytes, group.offset])
    found.lost = found.lost.concat(lost)
    found.damagedBytes += damagedBytes
    found.isParityDamaged ||= isParityDamaged
    Object.assign(found, {
      bytes: group.offset + group.length,
      code: { dataRows: group.dataRows, parityRows: group.parityRows },
    })
    if ((isWhole = group.isLast)) break
  }
  if (!isWhole) found.lost.push([found.bytes, Math.max(found.bytes, file.size)])
  return found
}

/** Then it may not be damaged at all, but a newer package beside an old parity file. */
async function mayBeSound(place: string, signal?: AbortSignal): Promise<boolean> {
  const { run } = await import('../runner/run.js')
  const stages = [{ stage: 'check-fixity' as const, needsManifest: true }]
  const { findings } = await run({ version: 1, source: { place }, stages }, { signal })
  return findings.filter(isFailure).every(({ code }) => code === 'CHECKSUM_UNKNOWN' || code === 'LIMIT_EXCEEDED')
}

/** Mends a file by FILE.parity. The mended copy is checked whole before it replaces anything. */
export const repair = (
  path: string,
  { dryRun, signal }: { dryRun?: boolean; signal?: AbortSignal } = {},
): Promise<Repair> =>
  asJob(signal, async (job) => {
    const [file, parity] = [tolerant(await openRegular(path, job)), tolerant(await openRegular(parityPath(path), job))]
    const { code, isParityDamaged, ...found } = await diagnose(file, parity)
    const result: Repair = {
      ...found,
      ok: found.lost.length === 0,
      written: [],
      damagedBytes: found.damagedBytes || Math.abs(file.size - found.bytes),
    }
    if (!result.ok || dryRun) return result

    async function* mended(): ByteStream {
      const mender = new Mender(file, parity)
      for await (const group of groupsOf(parity)) {
        const { bytes, lost } = await mender.mend(group)
        if (lost.length > 0) throw changed(path)
        yield Buffer.from(bytes)
        if (group.isLast) return
      }
    }
    if (file.size > found.bytes)
      await store(`${path}.excess`, file.read(found.bytes, file.size), false, job).then(() =>
        result.written.push(`${path}.excess`),
      )
    if (result.damagedBytes > 0) {
      const [{ mode, atime, mtime }, real] = await Promise.all([stat(path), realpath(path)])
      const kept = `${path}.before-repair`
      if (await mayBeSound(real, signal))
        await store(kept, file.read(0, file.size), false, job).then(() => result.written.push(kept))
      await store(real, mended(), true, job)
      await Promise.allSettled([chmod(real, mode & 0o777), utimes(real, atime, mtime)])
      result.written.push(path)
    }
    if (isParityDamaged) await writeParity(path, code, true, job).then(() => result.written.push(parityPath(path)))
    return result
  })

export function describeLoss(lost: readonly [number, number][]): string {
  const total = lost.reduce((sum, [from, to]) => sum + to - from, 0)
  const some =
    lost
      .slice(0, 3)
      .map(([from, to]) => `${from} to ${to}`)
      .join(', ') + (lost.length > 3 ? ` and ${lost.length - 3} more stretches` : '')
  return `${formatSize(total)} cannot be mended or checked (bytes ${some}), so nothing was changed; for AXF, "arcpipe salvage" restores the files that survive`
}

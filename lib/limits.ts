import { AsyncLocalStorage } from 'node:async_hooks'
import { ArcpipeError } from './errors.js'
import { isSize, parseSize } from './sizes.js'

const MiB = 2 ** 20

/** Bounds on what input may make us allocate or do, each set well above what real packages need. */
export const DEFAULT_LIMITS = {
  /** Also bounds how deep folders may lie in AXF, whose File Tree nests as they do. */
  xmlDepth: 1024,
  /** A name, an attribute or a comment; also an extended tar header, or a File Footer. */
  xmlToken: 2 * MiB,
  /** The text of one element. Inline data is streamed, and does not count. */
  xmlText: 64 * MiB,
  entries: 10_000_000,
  pathLength: 8192,
  chunkSize: 64 * MiB,
  /** What is held whole: an AXF container's payload, a carried record, a bag's manifest, a sidecar. */
  structureSize: 2047 * MiB,
  /** Bytes made from none: a sparse file's holes, or decompressed data of no declared size. */
  expansion: 2 ** 44,
}

export type Limit = keyof typeof DEFAULT_LIMITS

/** Through the environment, so that threads and workers have them too. */
export const LIMITS_VARIABLE = 'ARCPIPE_LIMITS'

function parseLimits(text: string): Record<Limit, number> {
  const limits = { ...DEFAULT_LIMITS }
  for (const setting of text.split(',').filter((it) => it.trim() !== '')) {
    const [name = '', value = ''] = setting.trim().split('=')
    if (!Object.hasOwn(limits, name) || !isSize(value)) {
      throw new ArcpipeError(
        'USAGE',
        undefined,
        `"${setting}" is not NAME=SIZE, where NAME is one of ${Object.keys(limits).join(', ')}`,
      )
    }
    limits[name as Limit] = parseSize(value)
  }
  return limits
}

let current = DEFAULT_LIMITS

/** Each job does this as it starts. */
export function loadLimits(): void {
  current = parseLimits(process.env[LIMITS_VARIABLE] ?? '')
}

/** One job's own, among others in the same process. It costs nothing until it is first used. */
const scope = new AsyncLocalStorage<{ settings: string; limits: Record<Limit, number> }>()

/** Those that have been set, as another thread or process takes them. */
export const limitSettings = (): string => scope.getStore()?.settings ?? process.env[LIMITS_VARIABLE] ?? ''

/** For `work` and all that it starts, these settings go before the process's own. */
export function withLimits<Result>(own: string | undefined, work: () => Result): Result {
  if (!own || own === limitSettings()) return work()
  const settings = `${limitSettings()},${own}`
  return scope.run({ settings, limits: parseLimits(settings) }, work)
}

export const limitOf = (limit: Limit): number => (scope.getStore()?.limits ?? current)[limit]

export function enforce(limit: Limit, value: number, path: string, what: string): void {
  if (value <= limitOf(limit)) return
  const reason = `${what} is over the limit of ${limitOf(limit)}; if that is meant, raise it with --limit ${limit}=SIZE`
  throw new ArcpipeError('LIMIT_EXCEEDED', path, reason)
}

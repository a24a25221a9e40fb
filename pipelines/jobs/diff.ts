/** Compares the content of two sources, by digests of the bytes that are read now. No manifest has a say in that. */
import { DEFAULT_ALGORITHM } from '../../lib/checksums/algorithms.js'
import { ArcpipeError, isFailure, warning, type Finding } from '../../lib/errors.js'
import { described, type Description, type Entry } from '../../lib/model/model.js'
import type { Place } from '../../lib/places/place.js'
import { byCodeUnit, parentOf } from '../../lib/text/names.js'
import type { InternalOptions, RunOptions } from '../runner/run.js'
import { hashingJob } from './inspect.js'
import { perform } from './perform.js'
import type { ReadOptions } from './source.js'

export interface DiffOptions
  extends
    Omit<ReadOptions, 'against'>,
    Pick<RunOptions, 'signal' | 'concurrency' | 'onProgress' | 'onFinding' | 'onNotice' | 'askForMedium'> {
  /** Compare times and modes too. */
  attributes?: boolean
}

/** A folder's path ends in a slash. It is named only if it is empty, or for its attributes. */
export interface Difference {
  /** Nothing differs, and neither is damaged. */
  ok: boolean
  /** How many files have the same bytes in both. */
  same: number
  different: string[]
  onlyInFirst: string[]
  onlyInSecond: string[]
  /** With `attributes`: the same bytes, but another time or mode. */
  differentAttributes: string[]
  findings: Finding[]
  seconds: number
}

type Options = DiffOptions & Pick<InternalOptions, 'onListed'>

/** What a folder's manifest says of its files does not change what they are. */
const OF_MANIFESTS = ['CHECKSUM_MISMATCH', 'SIZE_MISMATCH', 'FILE_MISSING', 'FILE_UNLISTED']

export async function diff(first: Place, second: Place, options: Options = {}): Promise<Difference> {
  const start = performance.now()
  const areFolders = [await isFolder(first), await isFolder(second)]
  const [address, other] = await Promise.all([first, second].map(async (it) => it.address?.(true) ?? it.absolute))
  if (address === other)
    throw new ArcpipeError('USAGE', second.label, 'it is the first source again, and so no copy of that')

  const [ofFirst, ofSecond] = readingsOf([first, second], areFolders[0], options)
  const a = await contentOf(first, areFolders[0], ofFirst, options)
  const b = await contentOf(second, areFolders[1], ofSecond, options)
  const lists = compared(a.description, b.description, options.attributes)
  const findings = [...a.findings, ...b.findings]
  const isSame = Object.values(lists).every((it) => typeof it === 'number' || it.length === 0)
  return {
    ok: isSame && !findings.some(isFailure),
    ...lists,
    findings,
    seconds: Math.round(performance.now() - start) / 1000,
  }
}

/** A folder is no set, so what is said of one is then of the second. The other side may be a copy under any name. */
function readingsOf(
  [first, second]: [Place, Place],
  isFirstAFolder: boolean | undefined,
  { next, setVersion, changesOnly, ...others }: ReadOptions,
): [ReadOptions, ReadOptions] {
  const { plain, namesEncoding, object, changer, catalogue } = others
  const reading = ({ medium }: Place, own: ReadOptions, isSet: boolean | undefined): ReadOptions => ({
    ...own,
    ...(isSet && { next, setVersion, changesOnly }),
    object: medium || (isSet && next?.length) ? object : undefined,
  })
  return [
    reading(first, others, !isFirstAFolder),
    reading(second, { plain, namesEncoding, changer, catalogue }, isFirstAFolder),
  ]
}

/** A slip in the second name must not show only after hours on the first. */
async function isFolder({ store, label, medium }: Place): Promise<boolean> {
  const found = await store?.look()
  if (store && !found) throw new ArcpipeError('SOURCE_NOT_FOUND', label, 'there is no such file or folder')
  return found?.isFolder === true && !medium
}

async function contentOf(
  place: Place,
  isOnDisk: boolean | undefined,
  reading: ReadOptions,
  { signal, concurrency, onProgress, onFinding, onNotice, onListed, askForMedium }: Options,
): Promise<{ description: Description; findings: Finding[] }> {
  const isMoot = ({ code }: Finding): boolean => code === 'CHECKSUM_UNKNOWN' || code === 'CHECKSUM_ABSENT'
  let cause: ArcpipeError | undefined
  const { report, description } = await perform(hashingJob(place, DEFAULT_ALGORITHM, reading), {
    signal,
    concurrency,
    onProgress,
    onNotice,
    onListed,
    askForMedium,
    isUnseen: true,
    onError: (error) => (cause = error),
  })
  if (cause) throw cause
  const findings = report.findings
    .filter((it) => !isMoot(it))
    .map((finding): Finding => {
      const { code, path } = finding
      const message = `${finding.message} (in ${place.label})`
      return isOnDisk && OF_MANIFESTS.includes(code) ? warning(code, path, message) : { ...finding, message }
    })
  for (const finding of findings) onFinding?.(finding)
  return { description: described(description), findings }
}

const digestOf = ({ actual, digests }: Entry): string | undefined =>
  (actual ?? digests)?.find(({ algorithm }) => algorithm === DEFAULT_ALGORITHM)?.value

const hasSameBytes = (a: Entry, b: Entry): boolean =>
  a.kind === b.kind && a.size === b.size && (a.kind === 'folder' || digestOf(a) === described(digestOf(b)))

const nameOf = ({ path, kind }: Entry): string => (kind === 'folder' ? `${path}/` : path)

const byName = ({ folders, files }: Description): Map<string, Entry> =>
  new Map([...folders, ...files].map((entry) => [nameOf(entry), entry]))

function onlyIn(own: ReadonlyMap<string, Entry>, other: ReadonlyMap<string, Entry>): string[] {
  const lone = [...own].filter(([name]) => !other.has(name))
  const implied = new Set(lone.map(([, { path }]) => `${parentOf(path)}/`))
  return lone.flatMap(([name]) => (implied.has(name) ? [] : [name])).sort(byCodeUnit)
}

function compared(
  first: Description,
  second: Description,
  attributes = false,
): Omit<Difference, 'ok' | 'findings' | 'seconds'> {
  const a = byName(first)
  const b = byName(second)
  const different: string[] = []
  const differentAttributes: string[] = []
  let same = 0
  for (const [name, entry] of a) {
    const twin = b.get(name)
    if (!twin) continue
    if (!hasSameBytes(entry, twin)) {
      different.push(name)
      continue
    }
    if (entry.kind !== 'folder') same++
    if (attributes && (entry.mode !== twin.mode || entry.modified !== twin.modified)) differentAttributes.push(name)
  }
  return {
    same,
    different: different.sort(byCodeUnit),
    onlyInFirst: onlyIn(a, b),
    onlyInSecond: onlyIn(b, a),
    differentAttributes: differentAttributes.sort(byCodeUnit),
  }
}

import { isFailure } from '../lib/errors.js'
import { globMatcher } from '../lib/globs.js'
import { asAltered, type Description, type Entry, type PackageEvent } from '../lib/model.js'
import { parentOf } from '../lib/names.js'
import { stage, type Context, type Stage } from '../lib/stage.js'

export interface FilterOptions extends Context {
  /** One with no slash matches at any depth, and one that matches a folder matches all in it. */
  globs: readonly string[]
}

/** Keeps only what matches. */
export const include = (options: FilterOptions): Stage<PackageEvent, PackageEvent> =>
  filter(globMatcher(options.globs), options)

/** Drops what matches. */
export function exclude(options: FilterOptions): Stage<PackageEvent, PackageEvent> {
  const matches = globMatcher(options.globs)
  return filter((path) => !matches(path), options)
}

function filter(keeps: (path: string) => boolean, context: Context): Stage<PackageEvent, PackageEvent> {
  return stage(context, async function* (source) {
    let kept = new Set<Entry>()
    for await (const event of source) {
      if (event.type === 'description') {
        const description = narrowed(event.description, keeps, context)
        kept = new Set(description.files)
        yield { type: 'description', description }
      } else if (event.type === 'end') yield event
      else if (event.pieces.some(({ entry }) => kept.has(entry)))
        yield { ...event, pieces: event.pieces.filter(({ entry }) => kept.has(entry)) }
    }
  })
}

function narrowed(description: Description, keeps: (path: string) => boolean, { notify }: Context): Description {
  const files = description.files.filter(({ path }) => keeps(path))
  const needed = new Set([...files, ...description.folders.filter(({ path }) => keeps(path))].map(({ path }) => path))
  for (const path of needed) needed.add(parentOf(path))
  const folders = description.folders.filter(({ path }) => needed.has(path))
  const findings = description.findings.filter(
    (it) => !isFailure(it) || it.code !== 'FILE_MISSING' || keeps(it.path ?? ''),
  )
  const isSame = (key: 'files' | 'folders' | 'findings', list: unknown[]): boolean =>
    description[key].length === list.length
  if (isSame('files', files) && isSame('folders', folders) && isSame('findings', findings)) return description
  const kept = new Set(files)
  const checks = description.checks?.filter(({ covers }) => covers.every((file) => kept.has(file)))
  return asAltered({ ...description, files, folders, findings, checks }, notify)
}

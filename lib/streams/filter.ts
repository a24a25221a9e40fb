/** What the stages that leave files out share. */
import { isFailure, type Finding } from '../errors.js'
import { asAltered } from '../model/identity.js'
import type { Description, PackageEvent } from '../model/model.js'
import { saidWithout } from '../model/pruning.js'
import { leftOut } from '../model/selection.js'
import { parentOf } from '../text/names.js'
import { stage, type Context, type Stage } from './stage.js'

export interface FilterOptions extends Context {
  /** One with no slash matches at any depth, and one that matches a folder matches all in it. */
  globs: readonly string[]
  /** @internal No package is written, so nothing need be said of its manifest. */
  onlyReads?: boolean
}

export function filter(
  context: Context,
  narrow: (description: Description) => Description,
): Stage<PackageEvent, PackageEvent> {
  return stage(context, async function* (source) {
    let kept = new Set<string>()
    for await (const event of source) {
      if (event.type === 'description') {
        const description = narrow(event.description)
        kept = new Set(description.files.map(({ path }) => path))
        yield { type: 'description', description }
      } else if (event.type === 'end') yield event
      else {
        const pieces = event.pieces.filter(({ entry }) => kept.has(entry.path))
        if (pieces.length > 0) yield { type: 'pieces', pieces }
      }
    }
  })
}

export function narrowed(
  description: Description,
  keeps: (path: string) => boolean,
  options: FilterOptions,
): Description {
  // Not in the signature, where the published types would name a member that they lack.
  const { notify, onlyReads } = options
  const files = description.files.filter(({ path }) => keeps(path))
  const needed = new Set([...files, ...description.folders.filter(({ path }) => keeps(path))].map(({ path }) => path))
  for (const path of needed) needed.add(parentOf(path))
  const folders = description.folders.filter(({ path }) => needed.has(path))
  const isMoot = ({ code, path = '' }: Finding): boolean =>
    code === 'FILE_MISSING' && !description.isRenamed && !keeps(path)
  for (const finding of description.findings) if (isMoot(finding)) leftOut.add(finding)
  const findings = description.findings.filter((finding) => !isFailure(finding) || !leftOut.has(finding))
  const doubts = description.doubts?.filter((doubt) => !isMoot(doubt))
  const isSame = (key: 'files' | 'folders' | 'findings', list: unknown[]): boolean =>
    description[key].length === list.length
  if (isSame('files', files) && isSame('folders', folders) && isSame('findings', findings))
    return { ...description, doubts }
  const kept = new Set(files)
  const checks = description.checks?.filter(({ covers }) => covers.every((file) => kept.has(file)))
  const gone = new Set(description.files.flatMap((file) => (kept.has(file) ? [] : [file.path])))
  const said = saidWithout(description, (path) => gone.has(path))
  return asAltered(
    { ...description, ...said, files, folders, findings, checks, doubts },
    onlyReads ? undefined : notify,
  )
}

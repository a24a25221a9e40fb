import { ArcpipeError, warning } from '../lib/errors.js'
import { reshaping } from '../lib/guard/checking.js'
import { resolvePath } from '../lib/manifests/hrefs.js'
import { asAltered } from '../lib/model/identity.js'
import { described, type Description, type Entry, type PackageEvent, type Piece } from '../lib/model/model.js'
import { renamed, type Renamer, type Renaming } from '../lib/model/renaming.js'
import type { Context, Stage } from '../lib/streams/stage.js'
import { patternOf } from '../lib/text/globs.js'
import { nameFromBytes, parentOf } from '../lib/text/names.js'

/** Gives files other paths. Their checksums, their times and their places in the structure go with them. */
export function rename(pathFor: Renamer, context: Context = {}): Stage<PackageEvent, PackageEvent> {
  return reshaping('rename', context, async function* (source) {
    let renaming: Renaming | undefined
    let target: Buffer[] = []
    function moved(piece: Piece): Piece {
      const { entry, bytes, last } = piece
      if (entry.kind === 'link') target.push(Buffer.from(bytes))
      if (entry.kind === 'link' && last) {
        checkLink(entry, nameFromBytes(Buffer.concat(target)), described(renaming), context)
        target = []
      }
      const twin = renaming?.twins.get(entry)
      if (!twin) return piece
      // A source may learn these only as the body passes.
      const { declared, damage, digests, actual, outcome } = entry
      if (last) Object.assign(twin, { declared, damage, digests, actual, outcome })
      return { ...piece, entry: twin }
    }
    for await (const event of source) {
      if (event.type === 'description') {
        renaming = await renamed(event.description, pathFor)
        yield { type: 'description', description: altered(event.description, renaming, context) }
      } else if (event.type === 'pieces') yield { type: 'pieces', pieces: event.pieces.map(moved) }
      else {
        const { twins, description } = described(renaming)
        // An earlier check of several files at once has settled only now.
        for (const [entry, twin] of description.computed ? twins : []) twin.outcome = entry.outcome
        const late = Array.from(
          event.lateDigests ?? [],
          ([file, digests]) => [twins.get(file) ?? file, digests] as const,
        )
        yield { ...event, lateDigests: new Map(late) }
      }
    }
  })
}

function altered(before: Description, { description }: Renaming, { notify, report }: Context): Description {
  if (description !== before) return asAltered(description, notify)
  report?.(warning('PATH_NOT_FOUND', before.name, 'nothing in it is renamed'))
  return before
}

function checkLink(link: Entry, target: string, { paths }: Renaming, { report }: Context): void {
  const meant = paths.get(resolvePath(parentOf(link.path), target) ?? '')
  const path = paths.get(link.path) ?? link.path
  if (meant !== undefined && resolvePath(parentOf(path), target) !== meant)
    report?.(warning('NAME_RISKY', path, `it is a link to ${target}, and no longer leads to what is now ${meant}`))
}

/** `from` is a regular expression. Its first match in each path is replaced by `to`, in which `$1` is its first group. */
export function renameByPattern(options: { from: string; to: string } & Context): Stage<PackageEvent, PackageEvent> {
  const { from, to } = options
  const pattern = patternOf(from)
  if (!pattern) throw new ArcpipeError('USAGE', undefined, `"${from}" is not a regular expression`)
  return rename((path) => path.replace(pattern, to), options)
}

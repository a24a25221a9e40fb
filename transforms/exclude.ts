import { ArcpipeError, warning } from '../lib/errors.js'
import type { PackageEvent } from '../lib/model/model.js'
import { filter, narrowed, type FilterOptions } from '../lib/streams/filter.js'
import type { Stage } from '../lib/streams/stage.js'
import { globMatcher } from '../lib/text/globs.js'

/** Drops what matches. */
export function exclude(options: FilterOptions): Stage<PackageEvent, PackageEvent> {
  const matches = globMatcher(options.globs)
  return filter(options, (description) => {
    const rest = narrowed(description, (path) => !matches(path), options)
    if (rest.files.length > 0 || description.files.length === 0) return rest
    const message = 'every file in it is excluded'
    if (options.onlyReads)
      throw new ArcpipeError('PATH_NOT_FOUND', description.name, `${message}, so nothing is checked`)
    options.report?.(warning('ENTRY_SKIPPED', description.name, message))
    return rest
  })
}

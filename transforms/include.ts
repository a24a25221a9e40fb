import { ArcpipeError, warning } from '../lib/errors.js'
import type { PackageEvent } from '../lib/model/model.js'
import { filter, narrowed, type FilterOptions } from '../lib/streams/filter.js'
import type { Stage } from '../lib/streams/stage.js'
import { globMatcher } from '../lib/text/globs.js'

/** Keeps only what matches. A glob that matches nothing is likely a slip. */
export function include(options: FilterOptions): Stage<PackageEvent, PackageEvent> {
  const { globs, report } = options
  const matches = globMatcher(globs)
  return filter(options, (description) => {
    const { name, folders, files, findings, doubts = [] } = description
    const missing = [...findings, ...doubts].flatMap(({ code, path }) =>
      code === 'FILE_MISSING' && path ? [path] : [],
    )
    const paths = [...folders, ...files].map(({ path }) => path).concat(missing)
    const idle = globs.filter((glob) => !paths.some(globMatcher([glob])))
    if (idle.length === globs.length)
      throw new ArcpipeError(
        'PATH_NOT_FOUND',
        name,
        `nothing in it matches ${globs.join(' or ')}, so nothing is included`,
      )
    for (const glob of idle) report?.(warning('PATH_NOT_FOUND', name, `nothing in it matches ${glob}`))
    return narrowed(description, matches, options)
  })
}

import type Picomatch from 'picomatch'
import { packageOnDemand } from '../installed/packages.js'

const picomatch = packageOnDemand<typeof Picomatch>('picomatch')

/** As in .gitignore: a pattern with no slash matches at any depth, and one that matches a folder matches all in it. */
export function globMatcher(globs: readonly string[]): (path: string) => boolean {
  const patterns = globs.flatMap((glob) => {
    const bare = glob.replace(/^\.?\/|\/$/g, '') || '**'
    const anchored = /\/./.test(glob) ? bare : `**/${bare}`
    return [anchored, `${anchored}/**`]
  })
  const matches = picomatch()(patterns, { dot: true, flags: 's', windows: false })
  return (path) => matches(path)
}

export const isGlob = (text: string): boolean => /[*?[{]/.test(text)

/** Undefined if the text is no regular expression. */
export function patternOf(text: string): RegExp | undefined {
  try {
    return new RegExp(text, 's')
  } catch {
    return undefined
  }
}

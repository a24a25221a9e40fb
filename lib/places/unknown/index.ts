/** A URL that no kind of place takes. As a path, it would show its password in every message. */
import { existsSync } from 'node:fs'
import type { Place } from '../place.js'
import { withoutSecrets } from '../urls.js'

export function unknownPlace(text: string): Place | undefined {
  const scheme = /^\s*([a-z][a-z0-9+.-]+):\/\//i.exec(text)?.[1]
  if (scheme === undefined || existsSync(`${scheme}:`)) return undefined
  const fault = /^https?$/i.test(scheme)
    ? 'the URL is not valid, or has white space before it'
    : `there is no kind of place "${scheme}:"`
  return { text, absolute: text, label: withoutSecrets(text), fault }
}

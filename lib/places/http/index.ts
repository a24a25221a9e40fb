/** An http or https URL: a file to be read, or a receiver to be sent to. */
import type { Place } from '../place.js'
import { labelOfUrl } from '../urls.js'

const download = (): Promise<typeof import('./download.js')> => import('./download.js')

export function httpPlace(text: string): Place | undefined {
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return undefined
  const url = new URL(text)
  return {
    text,
    absolute: text,
    label: labelOfUrl(url),
    name: nameIn(url),
    stamp: async () => (await download()).versionAt(url),
    read: async (session) => (await download()).openUrl(url, session),
    load: async (context) => (await download()).loadIfThere(url, context),
    sibling(suffix) {
      const beside = new URL(url)
      beside.pathname += suffix
      return httpPlace(beside.href) as Place
    },
    upload: async (token, context) => new (await import('./upload.js')).Upload(url, token, context),
  }
}

function nameIn({ pathname, host }: URL): string {
  const name = pathname.split('/').findLast(Boolean) ?? host
  try {
    // A name is one part of a path, whatever was escaped in it.
    return decodeURIComponent(name).replace(/[/\0]/g, '_')
  } catch {
    return name
  }
}

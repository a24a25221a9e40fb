/** Fragments as files are NAME.1.axf, NAME.2.axf and so on. */
import { neighbour, type StoredPlace } from '../../lib/places/place.js'

export const fragmentPlace = (whole: StoredPlace, number: number): StoredPlace =>
  neighbour(whole, whole.name.replace(/(\.axf)?$/i, `.${number}$1`))

/** Undefined for a name that no fragment would have. */
export function asFragment(name: string): { stem: string; number: number; hasSuffix: boolean } | undefined {
  const [, stem, number, suffix] = /^(.*)\.(\d+)(\.axf)?$/is.exec(name) ?? []
  return stem === undefined ? undefined : { stem, number: Number(number), hasSuffix: suffix !== undefined }
}

/** The files in its folder that are named as fragments of the same object, in order. It is among them. */
export async function fragmentsWith(place: StoredPlace): Promise<StoredPlace[]> {
  const own = asFragment(place.name)
  if (!own) return [place]
  const numbered = (await place.store.parent().store.list()).flatMap(({ name, isFolder }) => {
    const other = isFolder ? undefined : asFragment(name)
    return other?.stem === own.stem && other.hasSuffix === own.hasSuffix ? [{ name, number: other.number }] : []
  })
  if (!numbered.some(({ name }) => name === place.name)) return [place]
  return numbered
    .sort((a, b) => a.number - b.number)
    .map(({ name }) => (name === place.name ? place : neighbour(place, name)))
}

/**
 * The representation types that Preservica recognises by the kinds and order of content objects. It goes by
 * their formats; we go by file names, since a listing reads no payload.
 */
import { warning, type Finding } from '../../errors.js'

type Objects = readonly { generations: readonly { files: readonly (string | { path: string })[] }[] }[]

const suffix = (list: string): RegExp => new RegExp(`\\.(${list})$`, 'i')

const RENDERABLE = suffix('jpe?g|png|gif|tiff?|jp2|bmp')
const IMAGE = suffix('jpe?g|png|gif|tiff?|jp2|jpx|bmp|webp|heic|dng|cr2|nef|psd|svg|tga|dpx|exr|pcx')
const WARC = suffix('warc|warc\\.gz')
const JSON_FILE = suffix('json')

const count = (names: readonly string[], kind: RegExp): number => names.filter((name) => kind.test(name)).length
const only = (names: readonly string[], ...kinds: RegExp[]): boolean =>
  names.every((name) => kinds.some((kind) => kind.test(name)))

interface Led {
  name: string
  first: RegExp
  accepts: (others: readonly string[], first: string) => boolean
}

function fitsTweet(others: readonly string[], first: string): boolean {
  const images = count(others, suffix('jpe?g|png'))
  const videos = count(others, suffix('mp4'))
  return images <= 4 && videos <= 1 && images + videos === others.length && (others.length > 0 || /tweet/i.test(first))
}

/** Types that one content object must lead, the more specific first. */
const LED_TYPES: Led[] = [
  { name: 'Tweet', first: JSON_FILE, accepts: fitsTweet },
  { name: 'Email (standard)', first: suffix('eml|msg'), accepts: () => true },
  { name: 'Email (generic)', first: suffix('mbox|mbx|pst|ost|emlx'), accepts: () => true },
  {
    name: 'Captioned video',
    first: suffix('mp4|webm'),
    accepts: (others) => count(others, suffix('vtt|srt')) > 0 && only(others, suffix('vtt|srt|mp3')),
  },
  { name: 'OBJ 3D object', first: suffix('obj'), accepts: (others) => only(others, suffix('obj|mtl'), IMAGE) },
  { name: 'glTF 3D model', first: suffix('gltf'), accepts: (others) => only(others, suffix('gltf|bin'), IMAGE) },
]

/** Each object is known by its newest file. */
const namesOf = (objects: Objects): string[] =>
  objects
    .flatMap(({ generations }) => generations.at(-1)?.files[0] ?? [])
    .map((it) => (typeof it === 'string' ? it : it.path))

export function representationType(objects: Objects): string | undefined {
  const names = namesOf(objects)
  const [first = '', ...others] = names
  const led = LED_TYPES.find((type) => type.first.test(first) && type.accepts(others, first))
  if (led) return led.name
  if (JSON_FILE.test(first) && others.length > 0 && !only(others, JSON_FILE)) return 'SharePoint list or library item'
  if (names.length < 2) return undefined
  if (only(names, WARC)) return 'Web archive'
  if (only(names, RENDERABLE)) return 'Renderable multi-image'
  return only(names, IMAGE) ? 'Multi-image' : undefined
}

/** Warns where a type would be recognised if one file came first. */
export function orderWarnings(objects: Objects): Finding[] {
  const names = namesOf(objects)
  if (representationType(objects)) return []
  for (const type of LED_TYPES) {
    const [leader, ...rivals] = names.filter((name) => type.first.test(name))
    if (
      leader === undefined ||
      rivals.length > 0 ||
      !type.accepts(
        names.filter((name) => name !== leader),
        leader,
      )
    )
      continue
    const message = `Preservica will see its representation as "${type.name}" only if this file comes first, and ${names[0]} does`
    return [warning('ORDER_HIDES_TYPE', leader, message)]
  }
  return []
}

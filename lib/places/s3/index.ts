/** `s3://BUCKET/KEY`: an object, or a prefix as a folder. The key is taken as it is written, with no escapes. */
import type { Place, Store, StoredPlace } from '../place.js'
import type { Sink } from '../../streams/sink.js'
import { withoutSecrets } from '../urls.js'
import { labelOf, type Address } from './address.js'

const reading = (): Promise<typeof import('./reading.js')> => import('./reading.js')
const keeping = (): Promise<typeof import('./keeping.js')> => import('./keeping.js')

export function s3Place(text: string): Place | undefined {
  if (!/^s3:\/\//i.test(text)) return undefined
  const [, bucket, key = ''] = /^s3:\/\/([\w][\w.-]*)(?:\/(.*))?$/is.exec(text) ?? []
  if (bucket !== undefined)
    return placeAt({ bucket, key: key.replace(/\/$/, ''), isFolder: key === '' || key.endsWith('/') }, text)
  const label = text.includes('@') ? withoutSecrets(text) : text.replace(/^(s3:\/\/[^:?]*).*/is, '$1')
  const fault = 'write it as s3://BUCKET/KEY; the keys and the endpoint come from AWS_ variables or a profile'
  // A job in a queue has this form, which must fail too, and hold no key.
  return { text, absolute: label.replace(/\/\/(?!@)/, '//@'), label: label.replace('//@', '//'), fault }
}

function placeAt(address: Address, text = labelOf(address)): StoredPlace {
  const { bucket, key } = address
  const label = labelOf(address)
  return {
    text,
    absolute: label,
    label,
    name: key.split('/').findLast(Boolean) ?? bucket,
    store: storeAt(address),
    address: () => Promise.resolve(labelOf({ bucket, key }).replace(/\/$/, '')),
    stamp: async () => (await reading()).stampOf(address),
    read: async (session) => (await reading()).open(address, session),
    load: async (context) => (await reading()).loadIfThere(address, context),
    // A bucket has nothing beside it, and another bucket may be anyone's.
    sibling: (suffix) => placeAt({ bucket, key: (key || bucket) + suffix }),
  }
}

function storeAt(address: Address): Store {
  const { bucket, key } = address
  return {
    keepsObjects: true,
    objectOptions: async () => (await keeping()).objectOptions(address),
    parent: () => placeAt({ bucket, key: key.slice(0, Math.max(0, key.lastIndexOf('/'))), isFolder: true }),
    // What lies between the slashes of `//` has no name.
    child: (name) => placeAt({ bucket, key: key === '' ? name : `${key}/${name}`, isFolder: name === '' }),
    look: async () => (await keeping()).look(address),
    list: async () => (await keeping()).list(address),
    debrisOf: async (names) => (await import('./debris.js')).debrisOf(address, names),
    checkVacant: async (kind, force) => (await keeping()).checkVacant(address, kind, force),
    checkMerge: async (folders, files, force) => (await keeping()).checkMerge(address, folders, files, force),
    fileSink: (force, options) =>
      whenLoaded(async () => (await import('./object-sink.js')).objectSink(address, force, options)),
    folderSink: (options) =>
      whenLoaded(async () => new (await import('./prefix-sink.js')).PrefixSink(address, options)),
    draft: async (label, context) => (await import('./draft.js')).openDraft(label, context),
    // A prefix is there once anything lies under it.
    makeFolder: () => Promise.resolve(),
    remove: async () => (await keeping()).remove(address),
  }
}

function whenLoaded<Item>(load: () => Promise<Sink<Item>>): Sink<Item> {
  let sink: Sink<Item> | undefined
  return {
    write: async (source) => (sink = await load()).write(source),
    commit: async () => sink?.commit(),
    close: async () => sink?.close(),
  }
}

/** Clears up after jobs that were killed. */
import type { Debris, StoredPlace } from '../../lib/places/place.js'
import { withCompanions } from './plan.js'

/** Each folder is listed once, however many of the places are in it. */
async function debrisOf(places: readonly StoredPlace[]): Promise<Debris[]> {
  const folders = new Map<string, { folder: StoredPlace; names: string[] }>()
  for (const { store, name } of places) {
    const folder = store.parent()
    const known = folders.get(folder.absolute) ?? { folder, names: [] }
    known.names.push(name)
    folders.set(folder.absolute, known)
  }
  const found: Debris[] = []
  for (const { folder, names } of folders.values()) found.push(...(await folder.store.debrisOf(names)))
  return found
}

export async function removeDebris(places: readonly StoredPlace[]): Promise<void> {
  for (const debris of await debrisOf(places)) await debris.remove()
}

/** Where it can be taken back, a sidecar gets its name just before its package does. One is debris if the package's partial copy is still there. */
export async function removeOrphans(outputs: readonly StoredPlace[]): Promise<void> {
  for (const output of outputs) {
    if (!output.store.setAside) continue
    const places = withCompanions([output])
    const [own, ...others] = await Promise.all(places.map(({ store }) => store.look()))
    if (own || !others.some(Boolean) || (await debrisOf([output])).length === 0) continue
    for (const [at, { store }] of places.slice(1).entries()) if (others[at]?.isFolder === false) await store.remove()
  }
}

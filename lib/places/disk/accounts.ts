/** The names of this machine's users and groups. Node cannot ask the name service, so one that only that knows stays a number. */
import { readFileSync } from 'node:fs'

function namesIn(file: string): Map<number, string> {
  try {
    const lines = readFileSync(file, 'utf8').matchAll(/^([^:#\n]+):[^:\n]*:(\d+):/gm)
    // The first name of a number counts.
    return new Map(Array.from(lines, ([, name = '', id]) => [Number(id), name] as const).reverse())
  } catch {
    return new Map()
  }
}

export class Accounts {
  #names: Map<number, string>[] | undefined
  readonly #known = new Map<number, Map<number, Record<string, string>>>()

  /** One object for all the entries of an owner and a group. Windows has neither. */
  attributesOf(uid: number, gid: number): Record<string, string> | undefined {
    const known = this.#known.get(uid)?.get(gid)
    if (known || process.platform === 'win32') return known
    const [users, groups] = (this.#names ??= ['/etc/passwd', '/etc/group'].map(namesIn))
    const attributes = { owner: users?.get(uid) ?? String(uid), group: groups?.get(gid) ?? String(gid) }
    this.#known.set(uid, (this.#known.get(uid) ?? new Map<number, Record<string, string>>()).set(gid, attributes))
    return attributes
  }
}

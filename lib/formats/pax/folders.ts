/** The structure of a PAX with no XIP, which its folder names give. */
import { grouped } from '../../groups.js'
import type { ContentObject, Representation } from '../../model/model.js'
import { byCodeUnit } from '../../text/names.js'

export const REPRESENTATION_FOLDER = /^Representation_(Preservation|Access)(?:_(\d+))?$/i
const GENERATION_FOLDER = /^Generation_(\d+)$/i

const groupBy = <Item>(items: readonly Item[], keyOf: (item: Item) => string): [string, Item[]][] =>
  [...grouped(items, keyOf)].sort(([a], [b]) => byCodeUnit(a, b))

/** Reads all three depths: `Rep/file`, `Rep/object/file` and `Rep/object/Generation_N/file`. */
export function structureFromFolders(paths: Iterable<string>): Representation[] {
  const files = [...paths].sort().map((path) => path.split('/'))
  const inside = files.filter(([top = '', next]) => next !== undefined && REPRESENTATION_FOLDER.test(top))
  return groupBy(inside, ([top = '']) => top)
    .map(([name, members]) => {
      const [, type = '', number = '0'] = REPRESENTATION_FOLDER.exec(name) ?? []
      return { name, members, isAccess: /access/i.test(type), number: Number(number) }
    })
    .sort((a, b) => Number(a.isAccess) - Number(b.isAccess) || a.number - b.number)
    .map(({ name, members, isAccess }) => ({
      use: isAccess ? 'access' : 'preservation',
      name,
      objects: groupBy(members, ([, object = '']) => object).map(contentObject),
    }))
}

function contentObject([title, members]: [string, string[][]]): ContentObject {
  const numberOf = ([, , folder = '', file]: string[]): string => (file && GENERATION_FOLDER.exec(folder)?.[1]) || '1'
  const generations = groupBy(members, numberOf).sort(([a], [b]) => Number(a) - Number(b))
  return {
    title,
    generations: generations.map(([, files]) => ({ files: files.map((segments) => segments.join('/')) })),
  }
}

/** Names as people count them: page 2 before page 10. */
import { grouped } from '../groups.js'
import { byCodeUnit } from './names.js'

const SLASH = 0x2f

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39

/** Runs of digits go by their value, and all else by code unit, so that no locale decides. A slash comes first. */
export function byNaturalOrder(a: string, b: string): number {
  let at = 0
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++
  while (at > 0 && isDigit(a.charCodeAt(at - 1))) at--
  for (let inA = at, inB = at; inA < a.length || inB < b.length;) {
    if (inA === a.length || inB === b.length) return inA === a.length ? -1 : 1
    const left = a.charCodeAt(inA)
    const right = b.charCodeAt(inB)
    const [numberA, numberB] = isDigit(left) && isDigit(right) ? [digitsAt(a, inA), digitsAt(b, inB)] : []
    if (numberA === undefined || numberB === undefined) {
      if (left !== right) return (left === SLASH ? -1 : left) - (right === SLASH ? -1 : right)
    } else {
      const width = Math.max(numberA.length, numberB.length)
      const order = byCodeUnit(numberA.padStart(width, '0'), numberB.padStart(width, '0'))
      if (order !== 0) return order
    }
    inA += numberA?.length ?? 1
    inB += numberB?.length ?? 1
  }
  return byCodeUnit(a, b)
}

function digitsAt(text: string, start: number): string {
  let end = start
  while (isDigit(text.charCodeAt(end))) end++
  return text.slice(start, end)
}

/** A folder's own files come before those of its subfolders. */
export function inNaturalOrder<Item>(items: Iterable<Item>, pathOf: (item: Item) => string): Item[] {
  const folderOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1)
  return [...grouped(items, (item) => folderOf(pathOf(item)))]
    .sort(([a], [b]) => byNaturalOrder(a, b))
    .flatMap(([, own]) => own.sort((a, b) => byNaturalOrder(pathOf(a), pathOf(b))))
}

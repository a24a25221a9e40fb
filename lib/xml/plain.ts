/**
 * A short cut past sax for the markup that long manifests are made of. sax steps through a document one character at
 * a time, which was most of the cost of reading 50,000 files. Whatever is not plainly well-formed is left to it.
 */
import { detached } from '../model/compact.js'

export type PlainToken = { name: string; attributes: Record<string, string> } | { text: string } | 'close'

const NAME = '[A-Za-z_][\\w.:-]*'
const TAG = new RegExp(`<(${NAME})((?: ${NAME}="[^"<&\\n\\t]*")*)(/?)>|</(${NAME})>|[^<&\\]]+`, 'y')
/** An element that is longer is entered by sax, and its children are tried one by one. */
const LONGEST = 2048

/**
 * The whole element at `start`, if it has no entity, comment or unusual spelling, and where it ends. Otherwise, where
 * the elements begin that were open at the hindrance, and so are not worth trying.
 */
export function plainElement(
  text: string,
  start: number,
): { tokens: PlainToken[]; end: number } | { unclosed: number[] } {
  const tokens: PlainToken[] = []
  const open: string[] = []
  const unclosed: number[] = []
  TAG.lastIndex = start
  do {
    const match = TAG.lastIndex - start < LONGEST ? TAG.exec(text) : null
    if (!match) return { unclosed }
    const name = match[1]
    if (name !== undefined) {
      const attributes = attributesIn(match[2] as string)
      if (!attributes) return { unclosed }
      tokens.push({ name, attributes })
      if (match[3]) tokens.push('close')
      else unclosed[open.push(name) - 1] = match.index
    } else if (match[4] === undefined) tokens.push({ text: detached(match[0]) })
    else if (match[4] === open.pop()) {
      unclosed.pop()
      tokens.push('close')
    } else return { unclosed }
  } while (open.length > 0)
  return { tokens, end: TAG.lastIndex }
}

const lastValues = new Map<string, string>()
const MOST_REMEMBERED = 256

/** A value that repeats, such as a media type, is kept once. */
function attributeValue(name: string, text: string): string {
  const last = lastValues.get(name)
  if (last === text) return last
  if (lastValues.size > MOST_REMEMBERED) lastValues.clear()
  const value = detached(text)
  lastValues.set(last === undefined ? detached(name) : name, value)
  return value
}

/** From plainly spelt attributes, each with a space before it. Undefined if one is given twice. */
export function attributesIn(list: string): Record<string, string> | undefined {
  const attributes: Record<string, string> = {}
  for (let at = 0; at < list.length;) {
    const equals = list.indexOf('=', at)
    const name = list.slice(at + 1, equals)
    if (Object.hasOwn(attributes, name)) return undefined
    at = list.indexOf('"', equals + 2) + 1
    attributes[name] = attributeValue(name, list.slice(equals + 2, at - 1))
  }
  return attributes
}

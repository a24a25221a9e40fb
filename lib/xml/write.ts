/** Writing XML as strings. Every value passes through `escapeXml`, so users' text stays text. */
import type { Element } from './element.js'

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
}
// eslint-disable-next-line no-control-regex
const SPECIAL = /[&<>"\0-\x1f\p{Cs}\ufffe\uffff]/gu
/** Most text has nothing else, which is far quicker to see. */
const PLAIN = /^[ !#-%'-;=?-~]*$/

/** A character that XML cannot hold becomes U+FFFD; the carried record keeps the true text. */
export const escapeXml = (text: string): string =>
  PLAIN.test(text) ? text : text.replace(SPECIAL, (found) => ENTITIES[found] ?? '\ufffd')

export type Attributes = Record<string, string | number | boolean | undefined>

/** Each with a space before it. Undefined ones are left out. */
export function attributeList(attributes: Attributes): string {
  let list = ''
  for (const name in attributes) {
    const value = attributes[name]
    if (value !== undefined) list += ` ${name}="${typeof value === 'string' ? escapeXml(value) : value}"`
  }
  return list
}

/** An element around markup that is already escaped. */
export const tag = (name: string, attributes: Attributes = {}, markup = ''): string =>
  `<${name}${attributeList(attributes)}${markup === '' ? '/>' : `>${markup}</${name}>`}`

/** An element around text; nothing at all if the text is undefined. */
export const textTag = (name: string, text: string | number | undefined, attributes?: Attributes): string =>
  text === undefined ? '' : tag(name, attributes, escapeXml(String(text)))

/** Indented lines of markup, produced only as they are consumed. */
export type Lines = Iterable<string>

/** An element with each child on lines of its own. Empty strings are skipped. */
export function* block(name: string, attributes: Attributes, ...children: (string | Lines)[]): Generator<string> {
  yield `<${name}${attributeList(attributes)}>`
  for (const child of children) {
    for (const line of typeof child === 'string' ? [child] : child) if (line !== '') yield `  ${line}`
  }
  yield `</${name}>`
}

/** The lines for each item in turn, made lazily, so that a long manifest is never whole in memory. */
export function* each<Item>(
  items: Iterable<Item>,
  render: (item: Item, at: number) => string | Lines,
): Generator<string> {
  let at = 0
  for (const item of items) {
    const lines = render(item, at++)
    yield* typeof lines === 'string' ? [lines] : lines
  }
}

export function* document(root: Lines): Generator<string> {
  yield XML_DECLARATION
  for (const line of root) yield `${line}\n`
}

/** An element as a fragment that stands alone: with the namespace declarations that it inherited. */
export function serialise(element: Element): string {
  const used = new Set<string>()
  const markup = (item: Element | string): string => {
    if (typeof item === 'string') return escapeXml(item).replace(/&#(9|10);|&quot;/g, unescapeHarmless)
    for (const name of [item.qualifiedName, ...Object.keys(item.attributes), ...Object.values(item.attributes)]) {
      used.add(`xmlns:${name.slice(0, Math.max(0, name.indexOf(':')))}`)
    }
    return tag(item.qualifiedName, item.attributes, item.content.map(markup).join(''))
  }
  markup(element)
  const inherited: Record<string, string> = {}
  for (let outer = element.parent; outer; outer = outer.parent) {
    for (const [name, value] of Object.entries(outer.attributes)) {
      if (name === 'xmlns' || used.has(name)) inherited[name] ??= value
    }
  }
  return tag(element.qualifiedName, { ...inherited, ...element.attributes }, element.content.map(markup).join(''))
}

const HARMLESS: Record<string, string> = { '&quot;': '"', '&#9;': '\t', '&#10;': '\n' }

const unescapeHarmless = (entity: string): string => HARMLESS[entity] ?? entity

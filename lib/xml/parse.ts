/** sax, with decoding in front of it and the well-formedness checks that it leaves out. No entity is ever expanded. */
import sax from 'sax'
import { asBuffer } from '../streams/bytes.js'
import { detached } from '../model/compact.js'
import { ArcpipeError, systemCode, warning, type Finding } from '../errors.js'
import { DEFAULT_LIMITS, enforce, limitOf } from '../limits.js'
import type { ByteStream } from '../model/model.js'
import {
  evidentEncoding,
  isUtf8Label,
  knowsEncoding,
  MIXED_ENCODING,
  NOT_UTF8,
  streamDecoder,
} from '../text/encodings.js'
import { Element } from './element.js'
import { plainElement, type PlainToken } from './plain.js'

export interface XmlHandlers {
  open?: (element: Element) => void
  /** Return true to keep the text out of the tree. */
  text?: (element: Element, text: string) => boolean
  /** Return true to drop the finished element from the tree, so that a long document takes little memory. */
  close?: (element: Element) => boolean
  /** May read whole, well-formed elements on one line in a quicker way of its own. Gives where it stopped. */
  shortcut?: (text: string, start: number, parent: Element) => number
}

interface SaxInternals {
  MAX_BUFFER_LENGTH: number
  STATE: Record<string, number>
}

const internals = sax as unknown as SaxInternals

const HEAD_LENGTH = 256
const SLICE = 256 * 1024
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/
const TAG_MARK = /["'>]/g
const OUTSIDE_TAGS = ['TEXT', 'TEXT_ENTITY', 'CDATA', 'COMMENT']

const spaced = (value: string): string => value.replaceAll('\n', ' ').replaceAll('\t', ' ')

/** The encoding that a document's first bytes show or declare. */
export function xmlEncoding(head: Buffer): string {
  const declared = /^\s*<\?xml[^>]*?encoding\s*=\s*["']\s*([\w.:-]+)/.exec(head.toString('latin1', 0, HEAD_LENGTH))?.[1]
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
  return evidentEncoding(head) ?? (declared && !/^(utf-?(16|32)|ucs|unicode)/i.test(declared) ? declared : 'utf-8')
}

export class XmlParser {
  readonly #sax: sax.SAXParser
  #decode: ((bytes?: Buffer) => string) | undefined
  #head = Buffer.alloc(0)
  #afterReturn = false
  #attributes: Record<string, string> = {}
  /** How many elements the tree holds, now and as each open one began. */
  #kept = 0
  readonly #keptAtOpen: number[] = []
  #textLength = 0
  #current: Element | undefined
  #root: Element | undefined

  constructor(
    private readonly label: string,
    private readonly handlers: XmlHandlers = {},
    private readonly encoding?: string,
  ) {
    // sax has one such limit for the whole process, and reads it when a parser is made.
    internals.MAX_BUFFER_LENGTH = limitOf('xmlToken')
    this.#sax = sax.parser(true, { strictEntities: true } as sax.SAXOptions)
    this.#sax.onerror = (error) => this.#onError(error.message.split('\n')[0] ?? '')
    this.#sax.onattribute = ({ name, value }) => this.#addAttribute(name, value)
    this.#sax.onopentag = ({ name }) => this.#open(name)
    this.#sax.onclosetag = () => this.#close()
    this.#sax.ontext = this.#sax.oncdata = (text) => this.#addText(detached(text))
  }

  write(chunk: Uint8Array): void {
    if (this.#decode) return this.#feedBytes(asBuffer(chunk))
    this.#head = Buffer.concat([this.#head, chunk])
    if (this.#head.length >= HEAD_LENGTH) this.#start()
  }

  end(): Element {
    if (!this.#decode) this.#start()
    this.#feed(this.#decoded())
    if (this.#current) throw this.#malformed(`it ends inside <${this.#current.qualifiedName}>`)
    if (!this.#root) throw this.#malformed('it has no root element')
    this.#sax.close()
    return this.#root
  }

  #start(): void {
    const encoding = this.encoding ?? xmlEncoding(this.#head)
    if (!this.encoding && !knowsEncoding(encoding)) throw this.#malformed(`its encoding, ${encoding}, is unknown`)
    this.#decode = streamDecoder(encoding)
    this.#feedBytes(this.#head)
  }

  #feedBytes(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at += SLICE) this.#feed(this.#decoded(bytes.subarray(at, at + SLICE)))
  }

  #decoded(bytes?: Buffer): string {
    try {
      return this.#decode?.(bytes) ?? ''
    } catch (cause) {
      throw new ArcpipeError('XML_MALFORMED', this.label, 'it is not valid UTF-8', { cause })
    }
  }

  /** Normalises line ends, and white space in attributes, as a conforming parser does. */
  #feed(decoded: string): void {
    if (decoded === '') return
    const rest = this.#afterReturn ? decoded.replace(/^\n/, '') : decoded
    const text = rest.includes('\r') ? rest.replace(/\r\n?/g, '\n') : rest
    this.#afterReturn = decoded.endsWith('\r')
    if (FORBIDDEN.test(text)) throw this.#malformed('it holds a control character that XML forbids')
    let done = 0
    let doomed = new Set<number>()
    for (let at = text.indexOf('<'); at >= 0; at = text.indexOf('<', Math.max(done, at + 1))) {
      this.#toSax(text.slice(done, at))
      done = at
      if (!this.#current || !this.#isIn('TEXT') || doomed.has(at)) continue
      this.#sax.flush()
      done = this.handlers.shortcut?.(text, at, this.#current) ?? at
      if (done > at) continue
      const plain = plainElement(text, at)
      if ('unclosed' in plain) doomed = new Set(plain.unclosed)
      else {
        for (const token of plain.tokens) this.#take(token)
        done = plain.end
      }
    }
    this.#toSax(text.slice(done))
    // Hands over pending text, so that a long run of it is never one string.
    this.#sax.flush()
  }

  get #internals(): { state: number; q: string } {
    return this.#sax as unknown as { state: number; q: string }
  }

  #isIn(state: string): boolean {
    return this.#internals.state === internals.STATE[state]
  }

  /** The text has no `<` but at its start. So once sax is out of the tag, no attribute's value can follow. */
  #toSax(text: string): void {
    for (let at = 0, end; at < text.length; at = end) {
      const quote = this.#isIn('ATTRIB_VALUE_QUOTED') || this.#isIn('ATTRIB_VALUE_ENTITY_Q') ? this.#internals.q : ''
      const hasLeftTag = text[at] !== '<' && OUTSIDE_TAGS.some((state) => this.#isIn(state))
      TAG_MARK.lastIndex = at
      if (quote) end = text.indexOf(quote, at) + 1 || text.length
      else end = !hasLeftTag && TAG_MARK.test(text) ? TAG_MARK.lastIndex : text.length
      const run = text.slice(at, end)
      this.#sax.write(quote ? spaced(run) : run)
    }
  }

  #take(token: PlainToken): void {
    if (token === 'close') return this.#close()
    if ('name' in token) {
      this.#attributes = token.attributes
      return this.#open(token.name)
    }
    for (let at = -1; (at = token.text.indexOf('\n', at + 1)) >= 0;) this.#sax.line++
    this.#addText(token.text)
  }

  #addText(text: string): void {
    if (!this.#current || this.handlers.text?.(this.#current, text)) return
    const limit = this.#current.name === 'record' ? 'structureSize' : 'xmlText'
    enforce(limit, (this.#textLength += text.length), this.label, 'the text of an XML element')
    this.#current.content.push(text)
  }

  #addAttribute(name: string, value: string): void {
    if (Object.hasOwn(this.#attributes, name)) throw this.#malformed(`an element has the attribute ${name} twice`)
    this.#attributes[name] = detached(value)
    // sax drops a repeated attribute in silence, unless it forgets the first.
    this.#sax.tag.attributes = {}
  }

  #open(name: string): void {
    if (this.#root && !this.#current) throw this.#malformed('it has a second root element')
    enforce('xmlDepth', this.#keptAtOpen.push(this.#kept), this.label, 'the depth of its XML')
    this.#current = new Element(name, this.#attributes, this.#current)
    this.#attributes = {}
    this.#textLength = 0
    this.#root ??= this.#current
    this.handlers.open?.(this.#current)
  }

  #close(): void {
    const element = this.#current as Element
    const siblings = element.parent?.content
    this.#current = element.parent
    const keptBefore = this.#keptAtOpen.pop() ?? 0
    if (this.handlers.close?.(element)) {
      this.#kept = keptBefore
      while (typeof siblings?.at(-1) === 'string') siblings.pop()
    } else {
      // One who lowers the limit means files, and a manifest has several elements for each.
      if (++this.#kept > DEFAULT_LIMITS.entries)
        enforce('entries', this.#kept, this.label, 'the number of its XML elements')
      siblings?.push(element)
    }
  }

  #onError(message: string): void {
    if (message.startsWith('Max buffer length')) enforce('xmlToken', Infinity, this.label, 'an XML token')
    throw this.#malformed(message.charAt(0).toLowerCase() + message.slice(1).replace(/\.$/, ''))
  }

  #malformed(reason: string): ArcpipeError {
    return new ArcpipeError('XML_MALFORMED', this.label, `malformed XML at line ${this.#sax.line + 1}: ${reason}`)
  }
}

export function parseXml(label: string, chunks: Iterable<Uint8Array>, handlers?: XmlHandlers): Element {
  const parser = new XmlParser(label, handlers)
  for (const chunk of chunks) parser.write(chunk)
  return parser.end()
}

/**
 * Reads a manifest. One that claims to be UTF-8 and is not has usually been saved by an editor in a Windows
 * code page, so it is read again, by fresh handlers and with a warning, taking its stray bytes for that.
 */
export async function readXml<Handlers extends XmlHandlers>(
  label: string,
  open: () => ByteStream | Iterable<Uint8Array>,
  createHandlers: () => Handlers,
): Promise<{ root: Element; handlers: Handlers; findings: Finding[]; encoding?: string }> {
  const attempt = async (encoding?: string): Promise<{ root: Element; handlers: Handlers; encoding?: string }> => {
    const handlers = createHandlers()
    const parser = new XmlParser(label, handlers, encoding)
    for await (const chunk of open()) parser.write(chunk)
    return { root: parser.end(), handlers, encoding }
  }
  try {
    return { ...(await attempt()), findings: [] }
  } catch (error) {
    if (!(error instanceof Error) || systemCode(error.cause) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error
    const note = warning('MANIFEST_IRREGULAR', label, NOT_UTF8)
    return { ...(await attempt(MIXED_ENCODING)), findings: [note] }
  }
}

const PROLOGUE = /^(?:\s|<\?[^]*?\?>|<!--[^]*?-->|<!DOCTYPE[^[>]*(?:\[[^]*?\]\s*)?>)/

/** The local name of the root element, judged from a document's first bytes. */
export function rootName(head: Buffer): string | undefined {
  const encoding = evidentEncoding(head) ?? 'utf-8'
  let text = isUtf8Label(encoding) ? head.toString().replace(/^\ufeff/, '') : streamDecoder(encoding)(head)
  for (let skipped; (skipped = PROLOGUE.exec(text));) text = text.slice(skipped[0].length)
  return /^<(?:[\w.-]+:)?([\w.-]+)[\s/>]/.exec(text)?.[1]
}

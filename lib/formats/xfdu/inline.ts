/** Data that lives inside a manifest, as base64. It may be far larger than memory, so it is read in a pass of its own. */
import { NO_BYTES, wholePiece, type ByteStream, type Entry, type EntryStream, type Piece } from '../../model/model.js'
import type { Element } from '../../xml/element.js'
import { XmlParser } from '../../xml/parse.js'

export const isInlineData = ({ name, parent }: Element): boolean =>
  name === 'binaryData' && parent?.name === 'fileContent'

/** Decodes base64 that comes in runs of any length. */
export class Base64Decoder {
  #rest = ''

  write(text: string): Buffer {
    const digits = this.#rest + text.replace(/[^\w+/-]+/g, '')
    const whole = digits.length - (digits.length % 4)
    this.#rest = digits.slice(whole)
    return Buffer.from(digits.slice(0, whole), 'base64')
  }

  end(): Buffer {
    return Buffer.from(this.#rest, 'base64')
  }
}

export interface InlineData {
  /** Its number among the manifest's `binaryData` elements. */
  number: number
  size: number
  /** Its bytes, unless there was no room to keep them. */
  kept?: Buffer[]
}

export interface InlineSource {
  label: string
  open: () => ByteStream
  encoding: string | undefined
}

export async function* readInline(source: InlineSource, wanted: readonly [Entry, InlineData][]): EntryStream {
  for (let start = 0; start < wanted.length;) {
    const [entry, { kept, number }] = wanted[start++] as [Entry, InlineData]
    if (kept) {
      yield [wholePiece(entry, Buffer.concat(kept))]
      continue
    }
    const run = new Map([[number, entry]])
    for (let last = number, next; (next = wanted[start]) && next[1].number > last; start++) {
      run.set((last = next[1].number), next[0])
    }
    yield* parseAgain(source, run)
  }
}

async function* parseAgain({ label, open, encoding }: InlineSource, wanted: Map<number, Entry>): EntryStream {
  const pieces: Piece[] = []
  let number = -1
  let current: { entry: Entry; offset: number; decoder: Base64Decoder } | undefined
  const pass = (bytes: Buffer): void => {
    if (!current || bytes.length === 0) return
    const { entry, offset } = current
    pieces.push({ entry, offset, bytes, last: (current.offset += bytes.length) === entry.size })
  }
  const parser = new XmlParser(
    label,
    {
      open(element) {
        const entry = isInlineData(element) ? wanted.get(++number) : undefined
        if (entry) current = { entry, offset: 0, decoder: new Base64Decoder() }
        if (entry?.size === 0) pieces.push(wholePiece(entry, NO_BYTES))
      },
      text(_element, text) {
        if (current) pass(current.decoder.write(text))
        return true
      },
      close() {
        if (current) pass(current.decoder.end())
        if (current) wanted.delete(number)
        current = undefined
        return true
      },
    },
    encoding,
  )
  for await (const chunk of open()) {
    parser.write(chunk)
    if (pieces.length > 0) yield pieces.splice(0)
    if (wanted.size === 0) return
  }
  parser.end()
  if (pieces.length > 0) yield pieces
}

/** The structures that link the fragments of a spanned object: section 8 of the standard. */
import { ArcpipeError } from '../../errors.js'
import { wholeNumber } from '../../xml/element.js'
import { parseXml } from '../../xml/parse.js'
import { textTag } from '../../xml/write.js'
import { KIND, type Container, type Structure } from './container.js'
import { PLACEMENT_ROOM, rootStart } from './documents.js'
import { xmlStructure } from './medium.js'

/** Block numbers on a medium; -1 where there is none, as on a file system. */
export interface Placement {
  header: number
  previousIndex: number
  previousHeader: number
  previousFooter: number
}

export const NOWHERE: Placement = { header: -1, previousIndex: -1, previousHeader: -1, previousFooter: -1 }

export interface MediumName {
  label: string
  /** Unknown for one that has been named, but not yet loaded. */
  uuid?: string
}

export interface Link {
  /** Of the fragment that the structure is in. */
  number: number
  pair: string
  fileIndex: number
  fileOffset: number
  filePath: string
  previous?: MediumName
  next?: MediumName
}

const linkXml = ({ number, pair, fileIndex, fileOffset, filePath, previous }: Link): string =>
  textTag('FragmentNumber', number) +
  textTag('FragmentPairUUID', pair) +
  textTag('SpannedFileIndex', fileIndex) +
  textTag('SpannedFileOffset', fileOffset) +
  textTag('FilePath', `/${filePath}`) +
  textTag('PreviousMediumLabel', previous?.label) +
  textTag('PreviousMediumUUID', previous?.uuid)

export const fragmentHeader = (link: Link): Structure =>
  xmlStructure(KIND.fragmentHeader, `${rootStart('ObjectFragmentHeader')}${linkXml(link)}</ObjectFragmentHeader>\n`)

export function fragmentFooter(link: Link, placement: Placement, fragmentHeaderPosition: number): Structure {
  const rest =
    textTag('NextMediumLabel', link.next?.label) +
    textTag('NextMediumUUID', link.next?.uuid) +
    textTag('PreviousObjectIndexPosition', placement.previousIndex) +
    textTag('HeaderPosition', placement.header) +
    textTag('FragmentHeaderPosition', fragmentHeaderPosition) +
    textTag('PreviousHeaderPosition', placement.previousHeader) +
    textTag('PreviousFooterPosition', placement.previousFooter)
  return xmlStructure(
    KIND.fragmentFooter,
    `${rootStart('ObjectFragmentFooter')}${linkXml(link)}${rest}</ObjectFragmentFooter>\n`,
  )
}

export interface ReadLink extends Link {
  header?: number
  previousIndex?: number
  /** Its elements, as an index repeats them. */
  markup: string
}

export function readLink(label: string, { kind, payload }: Container): ReadLink {
  const root = parseXml(`${label} (${kind})`, payload)
  const numberIn = (name: string): number | undefined => wholeNumber(root.value(name))
  const [number, fileIndex, fileOffset] = ['FragmentNumber', 'SpannedFileIndex', 'SpannedFileOffset'].map(numberIn)
  if (!number || fileIndex === undefined || fileOffset === undefined)
    throw new ArcpipeError('MANIFEST_INVALID', label, `its ${kind} is incomplete`)
  const medium = (which: string): MediumName | undefined => {
    const name = root.value(`${which}MediumLabel`)
    const uuid = root.value(`${which}MediumUUID`)
    return (name ?? uuid) === undefined ? undefined : { label: name ?? uuid ?? '', uuid: uuid ?? '' }
  }
  return {
    number,
    fileIndex,
    fileOffset,
    previous: medium('Previous'),
    next: medium('Next'),
    pair: root.value('FragmentPairUUID') ?? '',
    filePath: root.value('FilePath')?.slice(1) ?? '',
    markup: root
      .children()
      .map((it) => textTag(it.name, it.text))
      .join(''),
    header: numberIn('HeaderPosition'),
    previousIndex: numberIn('PreviousObjectIndexPosition'),
  }
}

/** A header or footer with its positions on a medium filled in. A header keeps its length, on which all else depends. */
export function placed(container: Container, placement: Placement): Structure {
  const { header, previousIndex, previousHeader, previousFooter } = placement
  const values: Record<string, number> = {
    HeaderPosition: header,
    PreviousObjectIndexPosition: previousIndex,
    PreviousHeaderPosition: previousHeader,
    PreviousFooterPosition: previousFooter,
  }
  const xml = container.payload.length === 1 ? (container.payload[0] as Buffer) : Buffer.concat(container.payload)
  const start = xml.toString('latin1', 0, 2048)
  const filled = Buffer.from(
    start.replace(/(?<=<(\w+Position)>)-?\d+/g, (old, name: string) => String(values[name] ?? old)),
    'latin1',
  )
  const whole = Buffer.concat([filled, xml.subarray(start.length)])
  if (container.kind !== KIND.header) return { ...container, length: whole.length, payload: [whole] }
  const fits = whole.toString('latin1', xml.length).trim() === ''
  return fits
    ? { ...container, payload: [Buffer.concat([whole, Buffer.alloc(PLACEMENT_ROOM, ' ')], xml.length)] }
    : container
}

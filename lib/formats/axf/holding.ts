/** An object, or a fragment of one, as it lies in a file or on a medium. */
import type { SeekableSource } from '../../streams/byte-source.js'
import { parseValue } from '../../streams/cursor.js'
import { ArcpipeError } from '../../errors.js'
import { wholeNumber } from '../../xml/element.js'
import { parseXml } from '../../xml/parse.js'
import { KIND, type Container } from './container.js'
import { readLink, type ReadLink } from './fragments.js'
import { lastContainer, liesWhereItSays } from './locate.js'
import { before } from './medium.js'
import { isDamage, readHeader, sound } from './parse.js'
import { readContainer } from './read-container.js'
import { readObjectDocument, type ObjectDocument } from './read-documents.js'

export interface Summary {
  uuid: string
  name: string
  title?: string
  created?: string
  set: string
  sequence: number
}

export interface Holding {
  source: SeekableSource
  /** Its medium's label, or its file's name. */
  where: string
  /** It ends with an Object Footer, with a Fragment Footer, or with neither. */
  state: 'complete' | 'continues' | 'incomplete'
  /** Absent if neither its header nor its footer can be read. */
  summary?: Summary
  /** It is known by its footer alone. */
  lacksHeader?: boolean
  fragment: number
  /** Its Fragment Footer, and where in the source that begins. */
  link?: ReadLink & { start: number }
  /** Its Object Footer element. */
  footer?: Buffer
  /** Its first block, on a medium that has blocks. */
  block?: number
  /** Nobody was ever told that it was written: a file that never got its name, or half a header on a tape. */
  isDraft?: boolean
}

export type Known = Holding & { summary: Summary }

export const isKnown = (holding: Holding): holding is Known => holding.summary !== undefined

type Positions = Partial<Record<'footerPosition' | 'headerPosition' | 'previousIndex', number>>

/** What a header or footer says before its File Tree, which is not parsed. */
export function summarise(label: string, xml: Buffer): Summary & Positions {
  const short = before(xml, 'FileTree')
  const root = parseXml(label, [short], { close: ({ name }) => name === 'File' })
  const tree =
    short === xml
      ? root
      : parseXml(label, [
          Buffer.from(
            `${/<Folder [^>]*?(?=\/?>)/.exec(xml.toString('utf8', short.length - 32, short.length + 4096))?.[0] ?? '<Folder'}/>`,
          ),
        ])
  const uuid = root.value('UUID')?.toLowerCase() ?? ''
  const title = root.value('ObjectName')
  return {
    uuid,
    title,
    created: root.value('CreationTime'),
    name: (tree.child('FileTree', 'Folder') ?? tree).attributes.name ?? title ?? uuid,
    set: (root.value('CollectedSetUUID') ?? root.value('CollectedSetIUUID') ?? uuid).toLowerCase(),
    sequence: wholeNumber(root.value('CollectedSetSequence')) ?? 1,
    footerPosition: wholeNumber(root.value('FooterPosition')),
    headerPosition: wholeNumber(root.value('HeaderPosition')),
    previousIndex: wholeNumber(root.value('PreviousObjectIndexPosition')),
  }
}

/** Gives undefined where the bytes are cut short or damaged. */
export const unlessDamaged = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
  work.catch((error: Error) =>
    isDamage(error) ||
    (error instanceof ArcpipeError && ['TRUNCATED', 'XML_MALFORMED', 'MANIFEST_INVALID'].includes(error.code))
      ? undefined
      : Promise.reject(error),
  )

/** That, and where a block cannot be read. */
export const unlessUnreadable = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
  unlessDamaged(work).catch((error: Error) =>
    error instanceof ArcpipeError && error.code === 'READ_FAILED' ? undefined : Promise.reject(error),
  )

/** The header's container, and the Fragment Header if one follows. `bodyStart` is where the object's own bytes go on. */
export function openingOf(
  source: SeekableSource,
  withXml: boolean,
): Promise<{ header: Container; link?: ReadLink; bodyStart: number }> {
  return parseValue(source, function* (cursor) {
    const header = sound(source.label, yield* readContainer(cursor, { wants: () => withXml }))
    const next = yield* readContainer(cursor, { wants: (kind) => kind === KIND.fragmentHeader })
    if (next.kind !== KIND.fragmentHeader) return { header, bodyStart: 0 }
    return { header, link: readLink(source.label, sound(source.label, next)), bodyStart: cursor.position }
  })
}

export function stateOf(hasFooter: boolean, hasLink: boolean): Holding['state'] {
  if (hasFooter) return 'complete'
  return hasLink ? 'continues' : 'incomplete'
}

export async function holdingOfFile(source: SeekableSource, withSummary = true): Promise<Holding> {
  const last = await unlessDamaged(lastContainer(source, (kind) => kind === KIND.fragmentFooter))
  const opening = await unlessDamaged(openingOf(source, withSummary))
  const isOwn = last && !last.fault && (!opening || last.owner === opening.header.owner)
  const link =
    isOwn && last.kind === KIND.fragmentFooter ? { ...readLink(source.label, last), start: last.start } : undefined
  const holding = {
    source,
    where: source.label,
    state: stateOf(Boolean(isOwn && last.kind === KIND.footer), link !== undefined),
    fragment: opening?.link?.number ?? 1,
    link,
  }
  if (!withSummary) return holding
  if (opening) return { ...holding, summary: summarise(source.label, Buffer.concat(opening.header.payload)) }
  return { ...holding, summary: await unlessDamaged(summaryByFooter(source)), lacksHeader: true }
}

async function summaryByFooter(source: SeekableSource): Promise<Summary | undefined> {
  const last = await lastContainer(source, (kind) => kind === KIND.footer)
  if (last?.kind !== KIND.footer || last.fault) return undefined
  const summary = summarise(source.label, Buffer.concat(last.payload))
  return liesWhereItSays(last, summary) ? summary : undefined
}

/** Where in the unspanned object a fragment's own bytes begin. */
export async function logicalStart(
  source: SeekableSource,
  document: ObjectDocument,
): Promise<{ start: number; bodyStart: number; link?: ReadLink }> {
  const { header, link, bodyStart } = await openingOf(source, false)
  if (!link) return { start: 0, bodyStart }
  const file = document.files.find(({ index }) => index === link.fileIndex)
  if (!file)
    throw new ArcpipeError(
      'MANIFEST_INVALID',
      source.label,
      'its Fragment Header names a file that the object does not have',
    )
  const start = file.position * header.chunkSize + link.fileOffset
  if (link.fileOffset < file.size) return { start, bodyStart, link }
  // All of the file came before: what follows is an empty file's File Footer, or the closing structures.
  const { kind, length } = await parseValue(source, function* (cursor) {
    cursor.position = bodyStart
    return { kind: (yield* readContainer(cursor, { wants: () => false })).kind, length: cursor.position - bodyStart }
  })
  const footerStart = (document.footerPosition ?? NaN) * header.chunkSize
  if (kind === KIND.fileFooter)
    return { start: Math.ceil(start / header.chunkSize) * header.chunkSize, bodyStart, link }
  return { start: kind === KIND.footer ? footerStart : footerStart - length, bodyStart, link }
}

export const headerOf = (source: SeekableSource): Promise<Container & { document: ObjectDocument }> =>
  parseValue(source, readHeader)

/** From its footer, which costs no reading, or else from its header. */
export const documentOf = async ({ source, footer }: Holding): Promise<ObjectDocument> =>
  footer
    ? readObjectDocument(source.label, { kind: KIND.footer, payload: [footer] })
    : (await headerOf(source)).document

/** The XML of an Object Header, an Object Footer and a File Footer. */
import { isFailure, type Finding } from '../../errors.js'
import { inertJson } from '../../text/json.js'
import type { Identifier, Profile, Properties } from '../../model/model.js'
import type { Stamped } from '../../record/write.js'
import { VERSION } from '../../installed/version.js'
import { textTag, XML_DECLARATION } from '../../xml/write.js'
import { identifiersXml } from './file-tree.js'
import { APPLICATION, entityNameOf, NAMESPACE, OUR_IDENTIFIER, OURS, PARTIES, writeProperties } from './vocabulary.js'

/** Positions on a medium are filled in by the spanner, which needs this much white space after the header to do so. */
const UNPLACED = -1
export const PLACEMENT_ROOM = 48

export interface ObjectFacts {
  description: Stamped
  chunkSize: number
  algorithms: string[]
  creationTime: string
  instanceTime: string
  /** Its File Footers may have what its footer does not. */
  hasFullerFileFooters: boolean
}

export const rootStart = (name: string): string => `${XML_DECLARATION}<${name} xmlns="${NAMESPACE}" version="1.0">`

export const THIS_APPLICATION = { Application: { ApplicationName: 'arcpipe', ApplicationVersion: VERSION } }

/** It has been an AXF object before, whose creator and time of creation stay. */
export const isCopy = ({ properties: { axf } }: Profile): boolean =>
  (axf?.CreationTime ?? axf?.Application) !== undefined

/** What stands before and after the folders and files. `findings` are the failures that a footer records. */
export function objectXml(
  root: 'ObjectHeader' | 'ObjectFooter',
  { description, chunkSize, algorithms, creationTime, instanceTime, hasFullerFileFooters }: ObjectFacts,
  footerPosition: number,
  findings: readonly Finding[] = [],
): [string, string] {
  const { uuid, title, name, summary, owner } = description
  const properties: Properties = { ...(!isCopy(description) && THIS_APPLICATION), ...description.properties.axf }
  if (owner !== undefined && owner !== entityNameOf(properties.ObjectOwner))
    properties.ObjectOwner = { EntityName: owner }
  const marks: Identifier[] = hasFullerFileFooters
    ? [{ type: OUR_IDENTIFIER.fileFooters, authority: OURS, value: 'fuller' }]
    : []
  const {
    CollectedSetSequence: sequence,
    CollectedSetUUID: set,
    CollectedSetFollows: follows,
  } = description.properties.axf ?? {}
  if (typeof follows === 'string') marks.push({ type: OUR_IDENTIFIER.follows, authority: OURS, value: follows })
  const damage = findings.filter(isFailure).map(({ code, path, message }): Identifier => ({
    type: OUR_IDENTIFIER.damage,
    authority: OURS,
    value: inertJson(JSON.stringify({ code, path, message })),
  }))
  const elements = [
    textTag('UUID', uuid),
    textTag('ChunkSize', chunkSize),
    textTag('CreationTime', creationTime),
    textTag('InstanceTime', instanceTime),
    textTag('CollectedSetSequence', typeof sequence === 'string' ? sequence : 1),
    textTag('CollectedSetUUID', typeof set === 'string' ? set : uuid),
    textTag('PreviousObjectIndexPosition', UNPLACED),
    textTag('FooterPosition', footerPosition),
    root === 'ObjectFooter' ? textTag('HeaderPosition', UNPLACED) : '',
    textTag('PreviousHeaderPosition', UNPLACED),
    textTag('PreviousFooterPosition', UNPLACED),
    writeProperties(properties, APPLICATION),
    identifiersXml([...description.identifiers, ...marks, ...damage]),
    writeProperties(properties, PARTIES),
    textTag('ObjectDescription', summary),
    textTag('ObjectName', title ?? name),
    textTag('ChecksumType', algorithms.join(' ')),
  ]
  return [
    `${rootStart(root)}${elements.join('')}<FileTree version="1.0">`,
    `</FileTree></${root}>\n${root === 'ObjectHeader' ? ' '.repeat(PLACEMENT_ROOM) : ''}`,
  ]
}

const FILE_FOOTER_START = rootStart('FileFooter')

/** `path` is escaped already. */
export const fileFooterStart = (path: string): string => `${FILE_FOOTER_START}<FilePath>/${path}</FilePath>`

export const fileFooterXml = (path: string, file: string, source?: string): string =>
  `${fileFooterStart(path)}${file}${textTag('SourceFile', source)}</FileFooter>\n`

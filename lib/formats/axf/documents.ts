/** The XML of an Object Header, an Object Footer and a File Footer. */
import { isFailure, type Finding } from '../../errors.js'
import { inertJson } from '../../text/json.js'
import type { Identifier } from '../../model/model.js'
import type { Stamped } from '../../record/write.js'
import { VERSION } from '../../installed/version.js'
import { textTag, XML_DECLARATION } from '../../xml/write.js'
import { identifiersXml } from './file-tree.js'
import { APPLICATION, NAMESPACE, OUR_IDENTIFIER, OURS, PARTIES, writeProperties } from './vocabulary.js'

/** Positions on a medium are filled in by the spanner, which needs this much white space after the header to do so. */
const UNPLACED = -1
export const PLACEMENT_ROOM = 48

export interface ObjectFacts {
  description: Stamped
  chunkSize: number
  algorithms: string[]
  instanceTime: string
}

export const rootStart = (name: string): string => `${XML_DECLARATION}<${name} xmlns="${NAMESPACE}" version="1.0">`

export const THIS_APPLICATION = { Application: { ApplicationName: 'arcpipe', ApplicationVersion: VERSION } }

/** What stands before and after the folders and files. `findings` are the failures that a footer records. */
export function objectXml(
  root: 'ObjectHeader' | 'ObjectFooter',
  { description, chunkSize, algorithms, instanceTime }: ObjectFacts,
  footerPosition: number,
  findings: readonly Finding[] = [],
): [string, string] {
  const { uuid, created, title, name, summary } = description
  const properties = { ...THIS_APPLICATION, ...description.properties.axf }
  const { CollectedSetSequence: sequence, CollectedSetUUID: set } = description.properties.axf ?? {}
  const damage = findings.filter(isFailure).map(({ code, path, message }): Identifier => ({
    type: OUR_IDENTIFIER.damage,
    authority: OURS,
    value: inertJson(JSON.stringify({ code, path, message })),
  }))
  const elements = [
    textTag('UUID', uuid),
    textTag('ChunkSize', chunkSize),
    textTag('CreationTime', created),
    textTag('InstanceTime', instanceTime),
    textTag('CollectedSetSequence', typeof sequence === 'string' ? sequence : 1),
    textTag('CollectedSetUUID', typeof set === 'string' ? set : uuid),
    textTag('PreviousObjectIndexPosition', UNPLACED),
    textTag('FooterPosition', footerPosition),
    root === 'ObjectFooter' ? textTag('HeaderPosition', UNPLACED) : '',
    textTag('PreviousHeaderPosition', UNPLACED),
    textTag('PreviousFooterPosition', UNPLACED),
    writeProperties(properties, APPLICATION),
    identifiersXml([...description.identifiers, ...damage]),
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

export const fileFooterXml = (path: string, file: string): string => `${fileFooterStart(path)}${file}</FileFooter>\n`

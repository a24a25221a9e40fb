/** PREMIS 3 objects and events. */
import { isFailure, type Finding } from '../../errors.js'
import { mediaTypeOf } from '../../manifests/media-types.js'
import type { Conversion, Digest, Entry } from '../../model/model.js'
import { formatTime, parseTime, plausibleTime } from '../../text/time.js'
import { tag, textTag } from '../../xml/write.js'

export const PREMIS_NAMESPACE = 'http://www.loc.gov/premis/v3'

const group = (name: string, ...children: string[]): string => tag(`premis:${name}`, {}, children.join(''))
const field = (name: string, text: string | number): string => textTag(`premis:${name}`, text)
const identifier = (name: string, type: string, value: string): string =>
  group(`${name}Identifier`, field(`${name}IdentifierType`, type), field(`${name}IdentifierValue`, value))

/** When it was made if the source says so, and otherwise when its content last was. */
export function createdOf({ attributes, modified }: Entry): string | undefined {
  const time = plausibleTime(parseTime(attributes?.creation_time) ?? NaN) ?? modified
  return time === undefined ? undefined : formatTime(time)
}

const property = (type: string, value: string | undefined): string =>
  value === undefined
    ? ''
    : group(
        'significantProperties',
        field('significantPropertiesType', type),
        field('significantPropertiesValue', value),
      )

export function premisObject(file: Entry, id: string, digests: readonly Digest[]): string {
  const { attributes, modified, identifiers = [] } = file
  const created = createdOf(file)
  const about = [
    ...identifiers.map(({ type, authority, value }) => identifier('object', type ?? authority ?? 'local', value)),
    property('owner', attributes?.owner),
    property('group', attributes?.group),
    attributes?.creation_time !== undefined && modified !== undefined ? property('modified', formatTime(modified)) : '',
  ]
  const characteristics = group(
    'objectCharacteristics',
    field('compositionLevel', 0),
    ...digests.map(({ algorithm, value }) =>
      group('fixity', field('messageDigestAlgorithm', algorithm), field('messageDigest', value)),
    ),
    field('size', file.size),
    group('format', group('formatDesignation', field('formatName', mediaTypeOf(file)))),
    created === undefined ? '' : group('creatingApplication', field('dateCreatedByApplication', created)),
  )
  const markup = identifier('object', 'local', id) + about.join('') + characteristics + field('originalName', file.path)
  return tag('premis:object', { 'xsi:type': 'premis:file', version: '3.0' }, markup)
}

/** `outcome` is known only for the conversion that is under way. */
export function premisEvent(
  { time, from, to, agent }: Conversion,
  id: string,
  packageId: string,
  outcome?: string,
): string {
  const markup = [
    identifier('event', 'local', id),
    field('eventType', 'information package creation'),
    field('eventDateTime', formatTime(parseTime(time) ?? 0)),
    group('eventDetailInformation', field('eventDetail', `Converted from ${from} to ${to}, with a fixity check`)),
    outcome === undefined ? '' : group('eventOutcomeInformation', field('eventOutcome', outcome)),
    identifier('linkingAgent', 'software', agent),
    identifier('linkingObject', 'UUID', packageId),
  ]
  return tag('premis:event', { version: '3.0' }, markup.join(''))
}

export const outcomeOf = (files: readonly Entry[], findings: readonly Finding[]): string =>
  findings.some(isFailure) || files.some(({ damage }) => damage) ? 'fail' : 'success'

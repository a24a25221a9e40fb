/** PREMIS 3 objects and events. */
import { isFailure, type Finding } from '../../errors.js'
import { mediaTypeOf } from '../../manifests/media-types.js'
import type { Conversion, Digest, Entry } from '../../model/model.js'
import { formatTime, parseTime } from '../../text/time.js'
import { tag, textTag } from '../../xml/write.js'

export const PREMIS_NAMESPACE = 'http://www.loc.gov/premis/v3'

const group = (name: string, ...children: string[]): string => tag(`premis:${name}`, {}, children.join(''))
const field = (name: string, text: string | number): string => textTag(`premis:${name}`, text)
const identifier = (name: string, type: string, value: string): string =>
  group(`${name}Identifier`, field(`${name}IdentifierType`, type), field(`${name}IdentifierValue`, value))

export function premisObject(file: Entry, id: string, digests: readonly Digest[]): string {
  const characteristics = group(
    'objectCharacteristics',
    field('compositionLevel', 0),
    ...digests.map(({ algorithm, value }) =>
      group('fixity', field('messageDigestAlgorithm', algorithm), field('messageDigest', value)),
    ),
    field('size', file.size),
    group('format', group('formatDesignation', field('formatName', mediaTypeOf(file)))),
  )
  const markup = identifier('object', 'local', id) + characteristics + field('originalName', file.path)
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

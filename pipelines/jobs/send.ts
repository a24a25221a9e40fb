import { ArcpipeError } from '../../lib/errors.js'
import type { TokenOptions } from '../../lib/places/http/protocol.js'
import { unable } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import type { Definition } from '../definitions/definition.js'
import { stagesFor } from '../definitions/targets.js'
import type { ConvertOptions } from './convert.js'
import { sourceOf, standingAlone, type Given, type ReadOptions } from './source.js'

export interface SendOptions
  extends ReadOptions, Pick<ConvertOptions, 'checksums' | 'chunkSize' | 'rate'>, TokenOptions {
  name?: string
}

export function sendJob(source: Given, receiver: Given, options: SendOptions): Definition {
  const { checksums, chunkSize, rate, token, tokenFile, name } = options
  const place = parsePlace(receiver)
  if (!place.upload) throw unable(place, 'it is not an http or https URL')
  if ((token ?? tokenFile) === undefined)
    throw new ArcpipeError('USAGE', undefined, 'the option token or tokenFile is needed')
  const stages = stagesFor({ format: 'axf' }, { chunkSize })
  if (rate) stages.push({ stage: 'rate-limit', rate })
  return {
    version: 1,
    source: standingAlone(sourceOf(source, options)),
    stages: [{ stage: 'check-fixity', checksums }],
    sinks: [{ place, token, tokenFile, name, stages }],
  }
}

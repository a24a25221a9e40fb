import { unable } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import type { Definition } from '../definitions/definition.js'
import { stagesFor } from '../definitions/targets.js'
import type { ConvertOptions } from './convert.js'
import { sourceOf, standingAlone, type Given, type ReadOptions } from './source.js'

export interface SendOptions extends ReadOptions, Pick<ConvertOptions, 'checksums' | 'chunkSize' | 'rate'> {
  tokenFile: string
  name?: string
}

export function sendJob(source: Given, receiver: Given, options: SendOptions): Definition {
  const { checksums, chunkSize, rate, tokenFile, name } = options
  const place = parsePlace(receiver)
  if (!place.upload) throw unable(place, 'it is not an http or https URL')
  const stages = stagesFor({ format: 'axf' }, { chunkSize })
  if (rate) stages.push({ stage: 'rate-limit', rate })
  return {
    version: 1,
    source: standingAlone(sourceOf(source, options)),
    stages: [{ stage: 'check-fixity', checksums }],
    sinks: [{ place, tokenFile, name, stages }],
  }
}

/** When a package stops being the one that it was. */
import type { Description, MetadataRecord, Profile } from './model.js'

/** What AXF says of where an object came from, as against whose its content is. */
const OF_ONE_OBJECT = /^(CollectedSet.*|CreationTime|Application|CreatedBy|ModifiedBy)$/

/** Other content is another package. It gets an identity of its own when it is written. */
export function withoutIdentity<About extends Profile>(about: About): About {
  const { properties } = about
  const axf = Object.entries(properties.axf ?? {}).filter(([key]) => !OF_ONE_OBJECT.test(key))
  return {
    ...about,
    uuid: undefined,
    created: undefined,
    properties: { ...properties, ...(properties.axf && { axf: Object.fromEntries(axf) }) },
  }
}

/** Content that a stage has changed is a new package, and its old manifest is just a file in it. */
export function asAltered(description: Description, notify?: (message: string) => void): Description {
  const { origin, name } = description
  if (origin.format !== 'plain' && origin.format !== 'axf') {
    notify?.(
      `the content of ${name} is changed, so its ${origin.format} manifest no longer describes it, and is not restored`,
    )
  }
  const sidecar: MetadataRecord[] = origin.sidecar
    ? [{ kind: 'other', name: 'sidecar.opex', mediaType: 'application/xml', body: origin.sidecar }]
    : []
  return {
    ...withoutIdentity(description),
    origin: { format: 'plain' },
    metadata: [...description.metadata, ...sidecar],
    isPartial: undefined,
  }
}

import { encodeInChunks } from '../../streams/bytes.js'
import { ArcpipeError, warning, type Finding } from '../../errors.js'
import {
  filesOf,
  interleavingWarnings,
  repeated,
  type ArrangedRepresentation,
  type Arrangement,
} from '../../manifests/arrangement.js'
import { DC_NAMESPACE, dublinCore } from '../../manifests/dublin-core.js'
import type { Plan, TreeWriter, WriterOptions } from '../../manifests/format.js'
import { isOfPackage, Subjects } from '../../manifests/subjects.js'
import { fileNameFrom } from '../../manifests/wrap.js'
import type { Entry, MetadataRecord } from '../../model/model.js'
import { baseName, joinPath, UniqueNames } from '../../text/names.js'
import { RECORD_NAMESPACE, recordElement } from '../../record/write.js'
import { stash } from '../../streams/stash.js'
import { parseXml } from '../../xml/parse.js'
import { serialise } from '../../xml/write.js'
import { DEFAULT_XIP_VERSION, PAX_ALGORITHMS } from './options.js'
import { renewedOpex } from './renew-opex.js'
import { orderWarnings } from './representation-types.js'
import { CONTAINER_ALGORITHM, minimalOpex, opexFor } from './write-opex.js'
import { typeOf, xipFor, type Fragment } from './write-xip.js'

export const paxWriter: TreeWriter<WriterOptions> = {
  plan(description, arrangement, { name, xip: version = DEFAULT_XIP_VERSION }): Plan {
    const representations = withRest(arrangement).map(withDistinctTitles)
    const folders = folderNames(representations)
    const places = new Map<Entry, (path: string) => string>()
    representations.forEach((representation, at) => {
      const folder = folders[at] as string
      const inFolder = (path: string): string => joinPath(folder, path)
      if (version === 'none') placeByFolders(representation, folder, places)
      else for (const file of filesOf(representation.objects)) places.set(file, inFolder)
    })
    const place = (file: Entry, path: string): string => places.get(file)?.(path) ?? path

    return {
      base: folders[0] ?? 'Representation_Preservation',
      place,
      keepsEmptyFolders: false,
      storesMetadata: false,
      nativeDigests: (digests) => digests.filter(({ algorithm }) => PAX_ALGORITHMS.includes(algorithm)),
      sidecarAlgorithms: [CONTAINER_ALGORITHM],
      warnings: [
        ...interleavingWarnings(description),
        ...description.files.flatMap(nameWarnings),
        ...representations.flatMap(({ objects }) => orderWarnings(objects)),
      ],
      describe(wrapped) {
        // Preservica keeps descriptive metadata in the sidecar; the rest goes in the XIP, if there is one.
        const inSidecar = ({ kind }: MetadataRecord): boolean => kind === 'descriptive' || version === 'none'
        const record = { schema: RECORD_NAMESPACE, lines: recordElement(wrapped.record) }
        const whole = description.metadata.filter(isOfPackage)
        const owner = dublinCore({ owner: description.owner })
        const forSidecar = whole.filter(inSidecar).flatMap(asFragment)
        if (owner !== undefined) forSidecar.push({ schema: DC_NAMESPACE, lines: [owner] })
        const forXip = [
          ...whole.filter((it) => !inSidecar(it)).flatMap(asFragment),
          ...fragmentsOfObjects(description.metadata, representations),
        ]
        const xip =
          version === 'none'
            ? undefined
            : {
                path: `${fileNameFrom(name)}.xip`,
                ...stash(encodeInChunks(xipFor(wrapped, representations, version, [...forXip, record]))),
              }
        const fragments = [...forSidecar, ...(xip ? [] : [record])].map(({ lines }) => lines)
        return { files: xip ? [xip] : [], sidecar: (container) => opexFor(wrapped, { xip, fragments, container }) }
      },
    }
  },

  restoreSidecar(description, inContainer) {
    if (description.origin.sidecar) return renewedOpex(description.origin.sidecar)
    return inContainer ? undefined : { algorithms: [], render: () => minimalOpex(description) }
  },
}

/** Every file of a PAX is in a representation, so those outside the structure join the first for preservation. */
function withRest({ representations, rest }: Arrangement): ArrangedRepresentation[] {
  const host = representations.find(({ use }) => use === 'preservation')
  if (!host) return rest.length > 0 ? [{ use: 'preservation', objects: rest }, ...representations] : representations
  return representations.map((it) => (it === host ? { ...it, objects: [...it.objects, ...rest] } : it))
}

/** A XIP has no divisions, so their labels must tell namesakes apart. */
function withDistinctTitles(representation: ArrangedRepresentation): ArrangedRepresentation {
  const namesakes = repeated(representation.objects.map(({ title }) => title))
  const objects = representation.objects.map((object) => {
    const { title, within = [], generations } = object
    return namesakes.has(title) ? { title: [...within, title].join('/'), within, generations } : object
  })
  return { ...representation, objects }
}

/** Nor has it a place for a record of a division or a representation, which is then only in the carried record. */
function fragmentsOfObjects(
  records: readonly MetadataRecord[],
  representations: readonly ArrangedRepresentation[],
): Fragment[] {
  const subjects = new Subjects(records)
  const fragments = new Map(records.map((record) => [record, record.about ? asFragment(record) : []]))
  return representations.flatMap(({ objects }) =>
    objects.flatMap((object) =>
      [...new Set([...subjects.ofObjects([object]), ...subjects.ofObjects([object], 'file')])].flatMap(({ record }) =>
        (fragments.get(record) ?? []).map((fragment) => ({ ...fragment, object })),
      ),
    ),
  )
}

function folderNames(representations: readonly ArrangedRepresentation[]): string[] {
  const types = representations.map(typeOf)
  return types.map((type, at) => {
    const number = types.slice(0, at + 1).filter((it) => it === type).length
    return types.indexOf(type) === types.lastIndexOf(type)
      ? `Representation_${type}`
      : `Representation_${type}_${number}`
  })
}

/** With no XIP, names alone must give the order: files lie flat if theirs do, and otherwise in numbered folders. */
function placeByFolders(
  { objects }: ArrangedRepresentation,
  folder: string,
  places: Map<Entry, (path: string) => string>,
): void {
  const names = filesOf(objects).map(({ path }) => baseName(path))
  const isFlat =
    names.length === objects.length &&
    names.every((name, at) => {
      const previous = names[at - 1] ?? ''
      return name === fileNameFrom(name) && previous < name && previous.toLowerCase() < name.toLowerCase()
    })
  const unique = new UniqueNames()
  const padded = (at: number, count: number): string => String(at + 1).padStart(String(count).length, '0')
  objects.forEach(({ title, generations }, at) => {
    generations.forEach(({ files }, number) => {
      const inner = isFlat ? '' : `${padded(at, objects.length)}_${fileNameFrom(title)}/Generation_${number + 1}/`
      for (const file of files) places.set(file, (path) => unique.claim(`${folder}/${inner}${baseName(path)}`))
    })
  })
}

function nameWarnings({ path }: Entry): Finding[] {
  if (/[:<>|]/.test(path))
    return [warning('NAME_RISKY', path, "Preservica's incremental ingest fails on a name with : < > or |")]
  if (/[^\0-\x7f]|\?/.test(path))
    return [warning('NAME_RISKY', path, "Preservica's incremental ingest skips a name with ? or a non-ASCII character")]
  return []
}

/** XIP and OPEX take only XML in a namespace of its own. The carried record has every record's exact bytes. */
function asFragment({ name, body }: MetadataRecord): Fragment[] {
  if (typeof body === 'string') return []
  try {
    const root = parseXml(name, [body])
    if (root.namespace === '' || /preservica\.com\/XIP|openpreservationexchange|^urn:x-arcpipe/.test(root.namespace))
      return []
    // Without this, its unqualified elements would fall into the namespace of the document around it.
    root.attributes.xmlns ??= ''
    return [{ schema: root.namespace, lines: [serialise(root)] }]
  } catch (error) {
    if (error instanceof ArcpipeError) return []
    throw error
  }
}

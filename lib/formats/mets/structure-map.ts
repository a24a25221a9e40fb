/** The structMaps of a METS document that we write. */
import { divided, showsGenerations, type ArrangedObject } from '../../manifests/arrangement.js'
import { SUMMARY_ID } from '../../manifests/dublin-core.js'
import type { Wrapped } from '../../manifests/format.js'
import { toHref } from '../../manifests/hrefs.js'
import type { Numbered, Subjects } from '../../manifests/subjects.js'
import type { Entry, Relation } from '../../model/model.js'
import { block, each, tag, type Attributes, type Lines } from '../../xml/write.js'
import { shared, stemOf, type Shared } from './pairing.js'
import { DIV } from './vocabulary.js'

/** `others` are further administrative IDs. */
export function linksTo(records: readonly Numbered[], ...others: string[]): Attributes {
  if (records.length === 0) return { ADMID: others.join(' ') || undefined }
  const idsOf = (isDescriptive: boolean): string[] =>
    records.flatMap(({ record, number }) =>
      (record.kind === 'descriptive') === isDescriptive ? `metadata-${number}` : [],
    )
  return { DMDID: idsOf(true).join(' ') || undefined, ADMID: [...others, ...idsOf(false)].join(' ') || undefined }
}

/** With several representations, the first map has a div for each thing with all its copies, and a second has each by itself. */
export function* structureMaps(
  wrapped: Wrapped,
  subjects: Subjects,
  numberOf: (file: Entry) => number,
): Generator<string> {
  const { description, arrangement } = wrapped
  const { representations, rest } = arrangement
  const pointers = (files: readonly Entry[]): string =>
    files.map((file) => `<fptr FILEID="file-${numberOf(file)}"/>`).join('')
  const thing = (objects: Shared['objects']): Lines => {
    const [first] = objects
    const LABEL = objects.every(({ title }) => title === first.title) ? first.title : stemOf(first)
    const about = { TYPE: DIV.object, LABEL, ...linksTo(subjects.ofObjects(objects)) }
    const plain = pointers(objects.flatMap((it) => (showsGenerations(it) ? [] : (it.generations[0]?.files ?? []))))
    const generations = objects
      .filter(showsGenerations)
      .flatMap((it) =>
        it.generations.map(({ label, files }, at) =>
          tag('div', { TYPE: DIV.generation, ORDER: at + 1, LABEL: label }, pointers(files)),
        ),
      )
    return generations.length > 0 ? block('div', about, plain, generations) : [tag('div', about, plain)]
  }
  const division = (LABEL: string, inside: Lines, labels: string[]): Lines =>
    block('div', { TYPE: DIV.division, LABEL, ...linksTo(subjects.ofDivision(labels)) }, inside)
  const part = (about: Attributes, list: readonly ArrangedObject[]): Lines =>
    block(
      'div',
      about,
      divided(list, (object) => thing([object]), division),
    )
  const eachAlone = each(representations, ({ name, objects }) =>
    part({ TYPE: DIV.representation, LABEL: name, ...linksTo(subjects.ofObjects(objects, 'representation')) }, objects),
  )
  const top = { TYPE: DIV.package, LABEL: description.title ?? description.name }
  const events = description.history.map((_, at) => `event-${at + 1}`)
  const { DMDID, ADMID } = linksTo(subjects.ofPackage, ...events)
  const descriptive = [description.summary !== undefined && SUMMARY_ID, DMDID].filter(Boolean).join(' ')
  const areSeveral = representations.length > 1
  const whole = block(
    'div',
    { ...top, DMDID: descriptive || undefined, ADMID },
    areSeveral ? divided(shared(representations), ({ objects }) => thing(objects), division) : eachAlone,
    rest.length > 0 ? part({ TYPE: DIV.rest }, rest) : '',
    description.relations.map(relationDivision),
  )
  yield* block('structMap', { TYPE: 'logical' }, whole)
  if (areSeveral)
    yield* block('structMap', { TYPE: 'physical', LABEL: 'Representations' }, block('div', top, eachAlone))
}

function relationDivision({ role, target }: Relation): string {
  const scheme = /^(hdl|urn|doi|ark|https?):/i.exec(target)?.[1]?.toLowerCase() ?? ''
  const LOCTYPE = { hdl: 'HANDLE', urn: 'URN', doi: 'DOI', ark: 'ARK', http: 'URL', https: 'URL' }[scheme] ?? 'OTHER'
  // The label has the identifier as it was given; the href must be a valid URI.
  const href = scheme
    ? encodeURI(target.toWellFormed()).replace(/%25([0-9a-f]{2})/gi, '%$1')
    : toHref(target.toWellFormed())
  return tag('div', { TYPE: DIV[role], LABEL: target }, tag('mptr', { LOCTYPE, 'xlink:href': href }))
}

import type { MetadataKind, Use } from '../../model/model.js'

/** The Library of Congress AIP design's names for a file group's use. */
export const GROUP_USES: Record<Use, string> = { preservation: 'master', access: 'service', preview: 'preview' }
export const REST_USE = 'other'

/** The `TYPE`s of the divisions by which we show structure. */
export const DIV = {
  package: 'Package',
  representation: 'Representation',
  division: 'Division',
  object: 'ContentObject',
  generation: 'Generation',
  rest: 'OtherFiles',
  class: 'ClassPackage',
  related: 'RelatedPackage',
} as const

export const SECTIONS: Record<MetadataKind, string> = {
  descriptive: 'dmdSec',
  technical: 'techMD',
  representation: 'techMD',
  other: 'techMD',
  rights: 'rightsMD',
  source: 'sourceMD',
  process: 'digiprovMD',
}

/** By the element's name in METS 1, and by its `USE` in METS 2. */
export const SECTION_KINDS = new Map<string, MetadataKind>([
  ['dmdSec', 'descriptive'],
  ['techMD', 'technical'],
  ['rightsMD', 'rights'],
  ['sourceMD', 'source'],
  ['digiprovMD', 'process'],
  ['DESCRIPTIVE', 'descriptive'],
  ['TECHNICAL', 'technical'],
  ['RIGHTS', 'rights'],
  ['SOURCE', 'source'],
  ['PROVENANCE', 'process'],
])

export function useOf(group: string | undefined): Use {
  if (/preview|thumb/i.test(group ?? '')) return 'preview'
  return /service|access|reference/i.test(group ?? '') ? 'access' : 'preservation'
}

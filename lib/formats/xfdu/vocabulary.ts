import type { MetadataKind, Use } from '../../model/model.js'

export const XFDU_NAMESPACE = 'urn:ccsds:schema:xfdu:1'

/** The `unitType`s by which we show structure. The standard leaves their values to the producer. */
export const REPRESENTATION_UNITS: Record<Use, string> = {
  preservation: 'Preservation Representation',
  access: 'Access Representation',
  preview: 'Preview Representation',
}
export const UNIT = {
  package: 'Package',
  division: 'Division',
  object: 'Content Object',
  generation: 'Generation',
  rest: 'Other Files',
} as const

export interface Classification {
  category: string
  classification: string
  otherClass?: string
}

export const CLASSIFICATIONS: Record<MetadataKind, Classification> = {
  descriptive: { category: 'DMD', classification: 'DESCRIPTION' },
  representation: { category: 'REP', classification: 'SYNTAX' },
  technical: { category: 'REP', classification: 'OTHER', otherClass: 'technical' },
  process: { category: 'PDI', classification: 'PROVENANCE' },
  source: { category: 'PDI', classification: 'CONTEXT' },
  rights: { category: 'PDI', classification: 'OTHER', otherClass: 'rights' },
  other: { category: 'OTHER', classification: 'OTHER' },
}

const KINDS: Record<string, MetadataKind> = {
  technical: 'technical',
  rights: 'rights',
  PROVENANCE: 'process',
  CONTEXT: 'source',
  FIXITY: 'technical',
  REFERENCE: 'descriptive',
  DESCRIPTION: 'descriptive',
  DMD: 'descriptive',
  REP: 'representation',
  PDI: 'process',
}

export function kindOf({ otherClass = '', classification, category }: Partial<Classification>): MetadataKind {
  const term = [otherClass, classification ?? '', category ?? ''].find((it) => Object.hasOwn(KINDS, it))
  return KINDS[term ?? ''] ?? 'other'
}

export interface Address {
  bucket: string
  /** With no slash at its end. */
  key: string
  /** It was written with one, and so is no object. */
  isFolder?: boolean
}

export const prefixOf = ({ key }: Address): string => (key === '' ? '' : `${key}/`)

export const labelOf = (address: Address): string =>
  `s3://${address.bucket}/${address.isFolder ? prefixOf(address) : address.key}`

/** Lies in a prefix for as long as that is not whole. It is empty where the prefix held nothing before. */
export const PARTIAL_MARK = '.arcpipe-partial'

/** The metadata by which a job knows its own objects: after an answer that was lost, and when it clears up. */
export const WRITER = 'arcpipe-writer'

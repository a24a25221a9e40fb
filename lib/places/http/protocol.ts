/** What `send` and `serve` agree on beyond tus 1.0: see docs/network.md. */
import { ArcpipeError } from '../../errors.js'
import { readNamedFile } from '../disk/file-source.js'
import { decodeText, evidentEncoding } from '../../text/encodings.js'

export const UPLOADS = '/files'
export const RECEIPT = '/receipt'
export const IDENTITY = '/identity'
/** The UUID and the time that a sender proposes, with a space between. */
export const IDENTITY_HEADER = 'arcpipe-identity'
/** Of the whole upload, in hex. AXF's own checksums do not cover its padding or its containers' dates. */
export const DIGEST_HEADER = 'arcpipe-sha256'
/** The status of a receiver that is full. */
export const NO_SPACE = 507
export const UPLOAD_ID = /^[0-9a-f]{32}$/

/** Upload metadata. `key` asks for that ID, by which a sender finds its upload again with no state of its own. */
export interface UploadMetadata {
  filename?: string
  key?: string
  uuid?: string
  time?: string
}

/** All that differs between two AXF objects made from one source. */
export interface Identity {
  uuid: string
  time: string
}

export const isIdentity = (given: Partial<Identity>): given is Identity =>
  /^[0-9a-f-]{36}$/.test(given.uuid ?? '') && !Number.isNaN(Date.parse(given.time ?? ''))

/** Our own sender asks for its receipt, and gives its digest then. Any other client takes a full offset for success. */
export const asksForReceipt = (id: string, metadata: UploadMetadata = {}): boolean =>
  metadata.key === id && isIdentity(metadata)

export const formatMetadata = (metadata: Required<UploadMetadata>): string =>
  Object.entries(metadata)
    .map(([key, value]) => `${key} ${Buffer.from(value).toString('base64')}`)
    .join(',')

export function parseMetadata(header: string | null): UploadMetadata {
  const pairs = header?.split(',').map((pair) => pair.trim().split(' ')) ?? []
  return Object.fromEntries(pairs.map(([key = '', value = '']) => [key, Buffer.from(value, 'base64').toString()]))
}

export interface Receipt {
  /** The file's name in the receiver's folder. */
  name: string
  bytes: number
  sha256: string
  uuid?: string
  time?: string
}

export interface TokenOptions {
  token?: string
  /** The file that holds it. */
  tokenFile?: string
}

export async function tokenOf({ token: given, tokenFile }: TokenOptions): Promise<string> {
  if ((given === undefined) === (tokenFile === undefined))
    throw new ArcpipeError('USAGE', undefined, 'give one of the options token and tokenFile')
  const bytes = tokenFile === undefined ? Buffer.from(given ?? '') : await readNamedFile(tokenFile)
  const token = decodeText(bytes, evidentEncoding(bytes)).trim()
  if (/^[!-~]+$/.test(token)) return token
  const subject = tokenFile === undefined ? 'the option token must be' : 'it must hold'
  throw new ArcpipeError(
    'USAGE',
    tokenFile,
    `${subject} one token of ASCII with no spaces; "openssl rand -hex 32" makes one`,
  )
}

/** What `send` and `serve` agree on beyond tus 1.0: see docs/network.md. */
import { readFile } from 'node:fs/promises'
import { ArcpipeError } from '../../lib/errors.js'
import { notOpened } from '../../lib/io/file-source.js'
import { decodeText, evidentEncoding } from '../../lib/text.js'

export const UPLOADS = '/files'
export const RECEIPT = '/receipt'
/** Of the whole upload, in hex. AXF's own checksums do not cover its padding or its containers' dates. */
export const DIGEST_HEADER = 'arcpipe-sha256'
export const UPLOAD_ID = /^[0-9a-f]{32}$/

/** Upload metadata. `key` asks for that ID, by which a sender finds its upload again with no state of its own. */
export interface UploadMetadata {
  filename?: string
  key?: string
  uuid?: string
  time?: string
}

export interface Receipt {
  /** The file's name in the receiver's folder. */
  name: string
  bytes: number
  sha256: string
  uuid?: string
  time?: string
}

export async function readToken(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error) => Promise.reject(notOpened(path, error)))
  const token = decodeText(bytes, evidentEncoding(bytes)).trim()
  if (/^[!-~]+$/.test(token)) return token
  throw new ArcpipeError(
    'USAGE',
    path,
    'it must hold one token of ASCII with no spaces; "openssl rand -hex 32" makes one',
  )
}

/** What flows between the AXF stages. */
import type { Piece } from '../../model/model.js'
import type { Container, Framing, Structure } from './container.js'
import type { ObjectDocument } from './read-documents.js'

/** An object's structures and its files' data, in order. */
export interface Parts<Kind extends Structure = Structure> {
  framing: Framing
  parts: (Kind | Piece)[]
}

/** As the deframer gives them: each container checked, and the header, which it needs itself, parsed. */
export type ReadParts = Parts<ReadStructure>

export interface ReadStructure extends Container {
  document?: ObjectDocument
}

export const isPiece = (part: Structure | Piece): part is Piece => 'entry' in part

/** Stands after a file's last byte, where padding must follow. */
export const FILE_END = 'file end'

export interface Framed {
  chunkSize: number
  runs: Iterable<Uint8Array | typeof FILE_END>
}

export interface Padded {
  chunkSize: number
  runs: Iterable<Uint8Array>
}

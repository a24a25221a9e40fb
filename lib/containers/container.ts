/** A row of the table of containers. */
import type { BlockPool } from '../streams/blocks.js'
import type { ByteSource } from '../streams/byte-source.js'
import type { Tree } from '../streams/tree.js'

/** How much of a file to keep from the inventory pass, where reading it again would mean another pass. */
export type Keep = (path: string) => 'whole' | 'head' | undefined

export interface OpenOptions {
  keep: Keep
  blocks?: BlockPool
  /** Hears that the source will be read twice: first for its inventory. */
  onSecondPass: (why: string) => void
}

export interface Container {
  /** The first is the usual one. */
  suffixes: readonly string[]
  /** The stages that write it. Absent if it can only be read. */
  stages?: readonly ('pack-zip' | 'pack-tar' | 'gzip')[]
  /** Undefined if the source, which begins with `head`, is not of this kind, or cannot be read as it must be. */
  open(source: ByteSource, head: Buffer, options: OpenOptions): Promise<Tree | undefined>
}

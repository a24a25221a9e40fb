/** A row of the table of containers. */
import type { BlockPool } from '../streams/blocks.js'
import type { ByteSource, Scratch, SeekableSource } from '../streams/byte-source.js'
import type { Threads } from '../streams/threads.js'
import type { Tree } from '../streams/tree.js'

/** How much of a file to keep from the inventory pass, where reading it again would mean another pass. */
export type Keep = (path: string) => 'whole' | 'head' | undefined

export interface OpenOptions {
  /** On disk, for this file. */
  scratch: (path: string) => Promise<Scratch>
  keep: Keep
  blocks?: BlockPool
  threads?: Threads
  /** Ends any tool that is still running. */
  signal?: AbortSignal
  /** Of names that do not say theirs. */
  namesEncoding?: string
  onListed?: (count: number) => void
  /** Hears that the source will be read twice: first for its inventory. */
  onSecondPass: (why: string) => void
  /** The source as a file on this machine, for a tool that must seek in it. */
  asFile: () => Promise<{ path: string; descriptor?: number }>
  /** What lies beside it, under its name but with this suffix. */
  part: (suffix: string) => Promise<SeekableSource>
}

export interface Container {
  /** The first is the usual one. */
  suffixes: readonly string[]
  /** The stages that write it. One that we cannot write is left whole where it is plain, or has an OPEX sidecar. */
  stages?: readonly ('pack-zip' | 'pack-tar' | 'gzip')[]
  /** Whether a source that begins so may be of this kind. */
  mayBe(head: Buffer): boolean
  /** Undefined if it turns out not to be, or cannot be read as it must be. */
  open(source: ByteSource, options: OpenOptions): Promise<Tree | undefined>
}

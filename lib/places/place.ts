/**
 * A place is parsed once, into a value that knows what it can do. An ability that it lacks is absent, and nothing
 * outside this folder asks what kind it is.
 */
import { sep } from 'node:path'
import { ArcpipeError } from '../errors.js'
import { enforce } from '../limits.js'
import type { ByteStream, Entry, Piece, Profile } from '../model/model.js'
import type { SeekableSource } from '../streams/byte-source.js'
import { gather } from '../streams/bytes.js'
import type { Placement } from '../streams/placement.js'
import { drainInto, type Sink } from '../streams/sink.js'
import type { Context, Session } from '../streams/stage.js'
import type { Tree } from '../streams/tree.js'
import type { BlockSizeFinder, Drive, DriveMode, DriveOptions } from './drives/drive.js'

export interface Place {
  /** As it was given. It may hold a secret, and is only for writing a definition out again. */
  readonly text: string
  /** The same, as it must be given from another working folder. */
  readonly absolute: string
  /** For messages and reports. It never holds a password or a signed query. */
  readonly label: string
  /** Its last part, such as `scans.pax.zip`. A pipe, a socket and a drive have none. */
  readonly name?: string
  /** On this machine's file system. */
  readonly path?: string
  /** Why it can do nothing, if that is so. */
  readonly fault?: string

  /** A path in some tree of names, by which overlaps show. A link at its end is followed only if asked. */
  address?(followsLink: boolean): Promise<string>
  /** A short text that changes when the content does: '' if it is absent, and undefined if that cannot be known. */
  stamp?(): Promise<string | undefined>
  /** `isOneOfMany`: a file must hold nothing open while it is not being read. */
  read?(session: Session, isOneOfMany?: boolean): Promise<Opened>
  /** The whole of a small file, such as a sidecar. Undefined if there is none. */
  load?(context: Context): Promise<Buffer | undefined>
  /** What lies beside it, under its name and a suffix. */
  sibling?(suffix: string): Place

  readonly store?: Store
  readonly stream?: Stream
  readonly medium?: MediumAbility
  /** Goes to a receiver of uploads, whose token is given. */
  upload?(token: string, context: Context): Promise<Uploader>
  /** For the drive benchmark. */
  readonly probe?: (session: Session) => Promise<Probe>
}

/** Gives undefined for text that names no place of its kind. */
export type PlaceKind = (text: string) => Place | undefined

export type Opened = OpenedFolder | OpenedFile | OpenedStream

export type About = Partial<Pick<Profile, 'title' | 'summary' | 'identifiers'>>

export interface OpenedFolder {
  kind: 'folder'
  /** What is known of it besides its files. */
  about?: About
  /** A folder that is skipped is listed as empty, and is not opened. */
  list(skips?: (path: string) => boolean): Promise<Tree>
}

export interface OpenedFile {
  kind: 'file'
  source: SeekableSource
  /** Throws if it has changed since it was opened. */
  checkUnchanged(): Promise<void>
  attributes?: Pick<Entry, 'mode' | 'modified'>
}

export interface OpenedStream {
  kind: 'stream'
  label: string
  bytes: ByteStream
}

/** For a store that keeps objects. */
export interface ObjectOptions {
  s3Metadata?: Record<string, string>
  storageClass?: string
}

export const objectOptionsOf = ({ s3Metadata, storageClass }: ObjectOptions): ObjectOptions => ({
  s3Metadata,
  storageClass,
})

export interface SinkOptions extends Context, ObjectOptions {
  /** How many bytes will come, or about that. It is known by the time of the first, if at all. */
  length?: () => number | undefined
  /** A sink that can have large files written ahead of their turn says where. Any other ignores it. */
  placement?: Placement
}

export interface FolderOptions extends SinkOptions {
  force?: boolean
  /** Add to the folder if it exists, rather than replace it. */
  merge?: boolean
  /** Move damaged files into this folder within it. */
  setAside?: string
  /** A store that cannot show all its files at once shows these last. */
  isManifest?: (path: string) => boolean
}

/** What a killed job has left. */
export interface Debris {
  remove(): Promise<void>
}

/** A place among others in folders, where a file or a folder is kept under its name: all of it, or nothing. */
export interface Store {
  /** Rather than files: they take `ObjectOptions`, and have no modes or links. */
  readonly keepsObjects?: boolean
  /** Those that the object here was written with. */
  objectOptions?(): Promise<ObjectOptions>
  parent(): StoredPlace
  child(name: string): StoredPlace
  /** Undefined only if nothing is there. `identity` changes when it is replaced. */
  look(): Promise<{ isFolder: boolean; size: number; identity: string } | undefined>
  /** What a folder holds, in the order of their names, but for our own unfinished output. */
  list(): Promise<{ name: string; isFolder: boolean }[]>
  /** What killed jobs have left, in this folder, of its children of these names. */
  debrisOf(names: readonly string[]): Promise<Debris[]>

  /** Throws if writing here would replace something without `force`, or could not be done. */
  checkVacant(kind: 'file' | 'folder', force: boolean): Promise<void>
  checkMerge(folders: readonly Entry[], files: readonly Entry[], force: boolean): Promise<void>
  fileSink(force: boolean, options: SinkOptions): Sink<Uint8Array>
  folderSink(options: FolderOptions): Sink<Piece[]>
  /** A hidden file in this folder, to be written by position. */
  draft?(label: string, options: SinkOptions): Promise<Draft>
  /** With the folders around it. */
  makeFolder(): Promise<void>
  /** Moves it out of the way. The result puts it back, or removes it for good. */
  setAside?(): Promise<{ restore: () => Promise<void>; discard: () => Promise<void> }>
  remove(): Promise<void>
}

export interface StoredPlace extends Place {
  readonly name: string
  readonly store: Store
  address(followsLink: boolean): Promise<string>
  read(session: Session, isOneOfMany?: boolean): Promise<Opened>
  load(context: Context): Promise<Buffer | undefined>
  sibling(suffix: string): StoredPlace
}

export type LocalPlace = StoredPlace & { path: string }

export const isStored = (place: Place): place is StoredPlace => place.store !== undefined

/** The error for a place that is asked for what it cannot do. */
export const unable = (place: Place, reason: string): ArcpipeError =>
  new ArcpipeError('USAGE', place.label, place.fault ?? reason)

export function stored(place: Place): StoredPlace {
  if (isStored(place)) return place
  throw unable(place, 'a file or a folder is needed here')
}

export function local(place: Place): LocalPlace {
  if (isStored(place) && place.path !== undefined) return place as LocalPlace
  throw unable(place, 'a file or a folder of this machine is needed here')
}

export const openPlace = (place: Place, session: Session, isOneOfMany?: boolean): Promise<Opened> =>
  place.read?.(session, isOneOfMany) ?? Promise.reject(unable(place, 'it cannot be read in this way'))

/** The whole of a small file or stream that the user has named. */
export async function loadPlace(place: Place, session: Session): Promise<Buffer> {
  const opened = await openPlace(place, session)
  if (opened.kind === 'folder') throw unable(place, 'it is a folder; name a file')
  if (opened.kind === 'stream') return gather(opened.bytes)
  enforce('structureSize', opened.source.size, place.label, 'its size')
  return gather(opened.source.read())
}

export const storeFile = (
  { store }: StoredPlace,
  bytes: ByteStream | Iterable<Uint8Array>,
  force: boolean,
  options: SinkOptions = {},
): Promise<void> => drainInto(store.fileSink(force, options), bytes)

/** Another in the same folder. */
export const neighbour = ({ store }: StoredPlace, name: string): StoredPlace => store.parent().store.child(name)

export interface Draft {
  write(bytes: Uint8Array, offset: number): Promise<void>
  truncate(length: number): Promise<void>
  /** Flushes and closes it. */
  finish(): Promise<void>
  read(): Promise<SeekableSource>
  publishAs(place: Place, force: boolean): Promise<void>
  /** Does nothing once it is published. */
  discard(): Promise<void>
}

/** Written in order, and never taken back. */
export interface Stream {
  /** So nothing else may be printed there. */
  isStandardOutput?: boolean
  /** Hears how many bytes will come, where a format plans that. */
  onLength?: (length: number) => void
  sink(force: boolean, context: Context): Promise<Sink<Uint8Array>>
}

/** It can hold AXF objects: as files in a folder, or as blocks. */
export type MediumAbility = { folder: LocalPlace; drive?: undefined } | { folder?: undefined; drive: DriveAbility }

export interface DriveAbility {
  /** It has a motor, and is best fed from a buffer. */
  isMechanical: boolean
  /** Reaching it runs another program. */
  runsCommand: boolean
  open(mode: DriveMode, findBlockSize: BlockSizeFinder, options?: DriveOptions): Promise<Drive>
}

/** One upload of an AXF object. */
export interface Uploader {
  /** `key` is the same for the same source. Gives the UUID and time with which to make the same bytes as before. */
  begin(key: string, filename: string, uuid: string | undefined): Promise<{ uuid: string; time: string }>
  /** Resolves, once the receiver has verified and flushed it, to where it now is. */
  send(bytes: ByteStream, length: number): Promise<string>
  /** Has the receiver forget what it has been sent. */
  drop(): Promise<void>
}

/** Each transfer is one block, and gives the bytes moved: 0 at the end. */
export interface Probe {
  kind: string
  note?: string
  rewind(): Promise<void>
  write?: (block: Buffer) => Promise<number>
  flush?: () => Promise<void>
  read?: (into: Buffer) => Promise<number>
}

export const CACHED_READS =
  'Reads may come from memory rather than the device, unless --size is well above the memory of this machine.'

/** Of addresses. */
export const contains = (outer: string, inner: string): boolean =>
  inner === outer || [sep, '/'].some((it) => inner.startsWith(outer.endsWith(it) ? outer : outer + it))

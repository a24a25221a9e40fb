/** What the readers of sources are given. */
import type { SidecarFile } from '../../lib/manifests/format.js'
import type { ExtentOptions } from '../../lib/places/drives/sources.js'
import type { OpenedFile, Place, StoredPlace } from '../../lib/places/place.js'
import type { Session } from '../../lib/streams/stage.js'
import type { Loading, SourceDefinition } from '../definitions/definition.js'
import type { Cataloguer } from '../media/cataloguer.js'
import type { ChangeOptions } from '../media/changer.js'

/** Which AXF object is meant, and where the rest of it is. */
export type Choice = Loading & Pick<SourceDefinition, 'object' | 'next' | 'version' | 'changesOnly' | 'prefersVersion'>

/** For a file or a stream, which may turn out to be anything. */
export type Request = Choice & Pick<SourceDefinition, 'plain' | 'whole' | 'digests' | 'against' | 'namesEncoding'>

/** A session in which a medium may be read, and another asked for. */
export interface MediaSession extends Session, Omit<ChangeOptions, 'changer'>, ExtentOptions {
  /** Hears what is read, in a job that verifies. */
  cataloguer?: Cataloguer
  /** Hears of each file that turns out to be part of the source, before it is read, and may object. */
  onPart?: (place: Place) => Promise<void>
  /** The job may replace a file, so `onPart` hears also of those that the source depends on and does not read. */
  mayReplace?: boolean
}

export interface Named {
  name: string
  loadSidecar?: () => Promise<SidecarFile | undefined>
}

export interface NamedFile extends Named, Pick<OpenedFile, 'source' | 'attributes'> {
  /** Where it lies among others, which may be its fragments. */
  place?: StoredPlace
  /** Of the copy that was made of a stream. */
  descriptor?: number
}

export const SNIFF_SIZE = 4096

/** A stage from a module of the user's own. */
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { watchForChanges } from '../lib/change-watch.js'
import { ArcpipeError, messageOf } from '../lib/errors.js'
import type { PackageEvent, Piece } from '../lib/model.js'
import { stage, type Context } from '../lib/stage.js'
import { asStage, type StageLike } from '../transforms/adapters.js'
import type { StageOptions } from './definition.js'
import type { AnyStage } from './stages.js'

const own = (bytes: Uint8Array): Uint8Array =>
  bytes.length === 0 ? bytes : Buffer.allocUnsafeSlow(bytes.length).fill(bytes)
const ownPieces = (pieces: Piece[]): Piece[] => pieces.map((piece) => ({ ...piece, bytes: own(piece.bytes) }))

/** Our chunks are lent, and a user's stage may keep what it is given, so it gets copies. */
function copied(item: unknown): unknown {
  if (item instanceof Uint8Array) return own(item)
  if (Array.isArray(item)) return ownPieces(item as Piece[])
  const event = item as PackageEvent
  return event.type === 'pieces' ? { ...event, pieces: ownPieces(event.pieces) } : event
}

/** The module's default export takes the options, and gives a stage, a Node Transform or a Web TransformStream. */
export async function userStage({
  path,
  takes,
  gives = takes,
  options = {},
  signal,
  report,
  notify,
}: StageOptions['module'] & Context): Promise<AnyStage> {
  const failed = (code: 'DEFINITION_INVALID' | 'STAGE_FAILED', error: unknown): ArcpipeError =>
    error instanceof ArcpipeError ? error : new ArcpipeError(code, path, messageOf(error), { cause: error })
  let transform: AnyStage
  try {
    const { default: create } = (await import(pathToFileURL(resolve(path)).href)) as { default?: unknown }
    if (typeof create !== 'function') throw new Error('its default export is not a function')
    transform = asStage(
      await (create as (options: object) => Promise<StageLike<unknown, unknown>>)({
        ...options,
        signal,
        report,
        notify,
      }),
      { signal },
    )
  } catch (error) {
    throw failed('DEFINITION_INVALID', error)
  }
  return stage({ signal }, async function* (source) {
    const watch = takes === 'package' && gives === 'package' ? watchForChanges(path, notify) : undefined
    async function* input(): AsyncGenerator<unknown> {
      for await (const item of source) yield watch ? watch.before(copied(item) as PackageEvent) : copied(item)
    }
    try {
      for await (const item of transform(input())) yield watch ? watch.after(item as PackageEvent) : item
    } catch (error) {
      throw failed('STAGE_FAILED', error)
    }
  })
}

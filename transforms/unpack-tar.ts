import { parseBytes } from '../lib/streams/cursor.js'
import { ArcpipeError, isFailure, type Finding } from '../lib/errors.js'
import { walkTar } from '../lib/containers/tar/members.js'
import { readMember } from '../lib/containers/tar/read.js'
import type { Piece } from '../lib/model/model.js'
import { stage, type Stage } from '../lib/streams/stage.js'
import type { LabelledOptions } from './deframe.js'

/** Unpacks a tar as it comes. A hard link's data has gone by then, so a tar that has one must be read from a file. */
export function unpackTar(options: LabelledOptions = {}): Stage<Uint8Array, Piece[]> {
  return stage(options, async function* (source) {
    const findings: Finding[] = []
    yield* parseBytes<Piece>(options.label ?? 'the input', source, (cursor, emit) =>
      walkTar(cursor, findings, function* (member) {
        if (member.linkedTo === undefined) return yield* readMember(cursor, member, emit)
        throw new ArcpipeError('UNSUPPORTED', member.entry.path, 'it is a hard link, which needs the tar as a file')
      }),
    )
    for (const finding of findings) {
      if (isFailure(finding)) throw new ArcpipeError(finding.code, finding.path, finding.message)
      options.report?.(finding)
    }
  })
}

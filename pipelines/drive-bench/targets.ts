/** What a benchmark writes to and reads from. */
import { ArcpipeError } from '../../lib/errors.js'
import type { DriveOptions } from '../../lib/places/drives/drive.js'
import { CACHED_READS, type Place, type Probe } from '../../lib/places/place.js'
import type { Session } from '../../lib/streams/stage.js'
import { openMedium } from '../media/bay.js'
import { checkErasable } from '../media/operations.js'

export async function openProbe(place: Place, force: boolean, session: Session & DriveOptions): Promise<Probe> {
  if (place.probe) return place.probe(session)
  const medium = place.medium?.drive && (await openMedium(place, 'create', session))
  if (!medium?.drive)
    throw new ArcpipeError('USAGE', place.label, 'name a tape, a block device, a file, a folder or a socket')
  const { drive } = medium
  session.cleanup.add(() => medium.close())
  await checkErasable(medium, force)
  const { kind } = await drive.status()
  if (kind === 'tape image') session.cleanup.add(() => drive.seek(0).then(drive.truncate))
  return {
    kind,
    note: drive.isMechanical ? undefined : CACHED_READS,
    rewind: () => drive.seek(0),
    write: (block) => drive.write(block, block.length),
    flush: drive.flush,
    read: (into) => drive.readBlocks(into, into.length),
  }
}

/** What the first blocks of a tape or a disk show it to be. */
import { KIND, kindAt } from '../../lib/formats/axf/container.js'
import { unlessUnreadable } from '../../lib/formats/axf/holding.js'
import { axfVolumeName, chunkSizeAt, readIdentity, type MediumIdentity } from '../../lib/formats/axf/medium.js'
import { readContainer } from '../../lib/formats/axf/read-container.js'
import { Impasse, type Drive } from '../../lib/places/drives/drive.js'
import { isZero } from '../../lib/streams/bytes.js'
import { parseValue } from '../../lib/streams/cursor.js'
import type { Context } from '../../lib/streams/stage.js'
import type { Survey } from './medium.js'
import { Scanner } from './scanner.js'

/** How far to look for AXF on a medium whose label is lost. */
const RECORDS_SURVEYED = 8
/** With marks, and blocks that cannot be read. */
const BLOCKS_SURVEYED = 64

export async function surveyDrive(drive: Drive, context: Context): Promise<Survey> {
  const survey: Survey = { content: 'blank' }
  let hasLabel = false
  for (let block = 0, looked = 0; looked < RECORDS_SURVEYED && block < BLOCKS_SURVEYED; block++) {
    context.signal?.throwIfAborted()
    await drive.seek(block)
    const record = await drive.readRecord().catch((error: Error) => {
      if (!(error instanceof Impasse)) throw error
      if (survey.content === 'blank') survey.content = 'unreadable'
      return 'end' as const
    })
    if (record === 'end') break
    if (record === 'unreadable' && survey.content === 'blank') survey.content = 'unreadable'
    if (typeof record === 'string') continue
    looked++
    if (survey.content !== 'axf' && (drive.hasMarks || !isZero(record))) survey.content = 'other'
    hasLabel ||= block === 0 && axfVolumeName(record) !== undefined
    if (chunkSizeAt(record) !== record.length) continue
    Object.assign(survey, { content: 'axf', blockSize: record.length })
    if (kindAt(record) === KIND.mediumIdentifier)
      survey.identity = await identityAt(drive, block, record.length, context)
    if (survey.identity || kindAt(record) === KIND.header) break
  }
  return hasLabel ? { ...survey, content: 'axf' } : survey
}

async function identityAt(
  drive: Drive,
  start: number,
  blockSize: number,
  context: Context,
): Promise<MediumIdentity | undefined> {
  const source = new Scanner(drive, blockSize, undefined, context).source({ start, end: Infinity })
  const read = async (): Promise<MediumIdentity | undefined> => {
    const { fault, payload } = await parseValue(source, (cursor) => readContainer(cursor))
    return fault ? undefined : readIdentity(drive.place, payload)
  }
  return unlessUnreadable(read())
}

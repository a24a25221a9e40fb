/** A write that was cut off stays on its tape. It is no loss once the same package has been written again, whole. */
import { declaredLength, KIND, kindAt } from '../../lib/formats/axf/container.js'
import { documentOf, headerOf, logicalStart, unlessUnreadable, type Known } from '../../lib/formats/axf/holding.js'
import { SMALLEST_BLOCK } from '../../lib/formats/axf/medium.js'
import { readRange } from '../../lib/streams/byte-source.js'
import type { Shelf } from '../sources/shelf.js'

export async function isAbandoned(holding: Known, shelf: Shelf): Promise<boolean> {
  if (holding.isDraft) return true
  if (holding.state === 'complete') return false
  const { uuid, name, created = '' } = holding.summary
  const successors = shelf.holdings.filter(
    (it) =>
      it !== holding && it.state === 'complete' && it.summary.name === name && (it.summary.created ?? '') >= created,
  )
  if (successors.length === 0 || !(await isCutOff(holding, shelf))) return false
  const own = await unlessUnreadable(documentOf(holding))
  for (const successor of own ? successors : []) {
    const { files, uuid: its } = await documentOf(successor)
    const sizes = new Map(files.map(({ path, size }) => [path, size]))
    if (its === uuid || own?.files.every(({ path, size }) => sizes.get(path) === size)) return true
  }
  return false
}

async function endsBeforeItsFooterDoes({ source, fragment }: Known): Promise<boolean> {
  const { document, chunkSize } = await headerOf(source)
  const { start, bodyStart } = fragment === 1 ? { start: 0, bodyStart: 0 } : await logicalStart(source, document)
  if (document.footerPosition === undefined) return false
  const footerStart = document.footerPosition * chunkSize - start + bodyStart
  const left = source.size - footerStart
  if (left <= 0) return true
  const head = await readRange(source, footerStart, Math.min(left, SMALLEST_BLOCK))
  return kindAt(head) === KIND.footer && (declaredLength(head) ?? 0) > left
}

/** One that has its whole length has been damaged since, and someone may be relying on it. */
async function isCutOff(holding: Known, shelf: Shelf): Promise<boolean> {
  const { state, link, summary, fragment } = holding
  if (state === 'complete') return false
  if (state === 'incomplete') return (await unlessUnreadable(endsBeforeItsFooterDoes(holding))) ?? false
  const following = shelf.holdings.filter((it) => it.summary.uuid === summary.uuid && it.fragment === fragment + 1)
  if (following[0]) return following.length === 1 && isCutOff(following[0], shelf)
  const next = shelf.media.find(({ name }) => name === link?.next?.label)
  return next !== undefined && next.stock?.doubt === undefined && next.holdings.length === next.stock?.holdings.length
}

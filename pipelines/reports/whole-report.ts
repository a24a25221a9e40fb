/** The report of a whole medium, from those of its objects. */
import { isFailure } from '../../lib/errors.js'
import { summarise, type BatchReport } from './batch-report.js'
import type { ObjectReport, Report } from './report.js'

/** `own` has what concerns the medium. Unless there are several, the report reads as that of its one object. */
export function summed(own: Report, objects: ObjectReport[], areSeveral: boolean): Report {
  const [first] = objects
  if (!first) return own
  const { bytes, files } = asBatch({ ...own, objects })
  const ofObjects = objects.flatMap(({ name, findings }) =>
    findings.map((it) => (areSeveral ? { ...it, object: name ?? undefined } : it)),
  )
  // What has stopped the pass comes last.
  const findings = [...own.findings.filter((it) => !isFailure(it)), ...ofObjects, ...own.findings.filter(isFailure)]
  const media = objects.flatMap((it) => it.media ?? [])
  return {
    ...own,
    ok: !findings.some(isFailure),
    format: areSeveral ? 'axf' : first.format,
    name: areSeveral ? [...new Set(objects.map(({ label }) => label))].join(', ') : first.name,
    bytes,
    files,
    findings,
    written: [...new Set(objects.flatMap(({ written }) => written))],
    ...(media.length > 0 && { media }),
    stats: areSeveral ? undefined : first.stats,
    objects,
  }
}

/** For a record with a line for each object. */
export function asBatch({ ok, objects = [], findings, seconds }: Report): BatchReport {
  const results = objects.map((it) => ({ ...it, source: `${it.label}: ${it.name}`, resumed: it.resumed ?? false }))
  const own = findings.filter(({ object }) => object === undefined)
  const report = summarise(results, results.length, own, seconds)
  return { ...report, ok: ok && report.ok }
}

export const hasSeveral = ({ objects = [] }: Report): boolean => objects.length > 1

/** The files that --report names. */
import { extname } from 'node:path'
import { encodeInChunks } from '../../lib/streams/bytes.js'
import { DEFAULT_ALGORITHM } from '../../lib/checksums/algorithms.js'
import { ArcpipeError } from '../../lib/errors.js'
import { contains, stored, storeFile, type Place, type StoredPlace } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { inertJson } from '../../lib/text/json.js'
import type { Description } from '../../lib/model/model.js'
import type { Definition } from '../definitions/definition.js'
import type { Report } from './report.js'
import { batchCsv, batchPage } from './batch-record.js'
import { asBatch, hasSeveral } from './whole-report.js'
import { jobCsv, jobJson, jobPage } from './job-record.js'

export interface Renderings {
  html: () => Iterable<string>
  csv: () => Iterable<string>
  json: () => object
}

const RENDERERS: Record<string, (renderings: Renderings) => Iterable<string>> = {
  '.html': ({ html }) => html(),
  '.htm': ({ html }) => html(),
  '.csv': ({ csv }) => csv(),
  '.json': ({ json }) => [inertJson(JSON.stringify(json())), '\n'],
}

export type ReportWriter = (renderings: Renderings) => Promise<void>

/** Refuses now, rather than after the job, a report that could not be written or would harm a package. */
export async function prepareReports(
  given: readonly string[],
  packages: readonly Place[],
  force = false,
): Promise<ReportWriter> {
  const addresses = await Promise.all(packages.flatMap((place) => place.address?.(true) ?? []))
  const reports: { place: StoredPlace; render: (renderings: Renderings) => Iterable<string> }[] = []
  for (const place of given.map(parsePlace).map(stored)) {
    const render = RENDERERS[extname(place.name).toLowerCase()]
    if (!render) throw new ArcpipeError('USAGE', place.label, 'a report is named .html, .csv or .json')
    const address = await place.address(true)
    if (addresses.some((other) => contains(other, address)))
      throw new ArcpipeError(
        'DESTINATION_OVERLAPS',
        place.label,
        'the report would lie in a package; choose another place',
      )
    await place.store.checkVacant('file', force)
    reports.push({ place, render })
  }
  return async (renderings) => {
    for (const { place, render } of reports) await storeFile(place, encodeInChunks(render(renderings)), force)
  }
}

export interface JobRecords {
  /** A record has a digest of every file, also of those that declare none. */
  withDigests(definition: Definition): Definition
  writeJob(report: Report, description: Description | undefined): Promise<void>
}

export async function recordFiles(
  paths: readonly string[],
  { source, sinks = [] }: Definition,
  force?: boolean,
): Promise<JobRecords> {
  const replaced = sinks.filter(({ merge }) => !merge).map(({ place }) => place)
  const write = await prepareReports(paths, [source.place, ...replaced], force)
  return {
    withDigests: (definition) => ({
      ...definition,
      stages: definition.stages?.map((it) =>
        it.stage === 'check-fixity' && !it.checksums?.length ? { ...it, checksums: [DEFAULT_ALGORITHM] } : it,
      ),
    }),
    writeJob: (report, description) =>
      write(
        hasSeveral(report)
          ? { html: () => batchPage(asBatch(report), true), csv: () => batchCsv(asBatch(report)), json: () => report }
          : {
              html: () => jobPage(report, description, source.place.label),
              csv: () => jobCsv(report, description),
              json: () => jobJson(report, description),
            },
      ),
  }
}

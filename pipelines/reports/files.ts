/** The files that --report names. */
import { extname } from 'node:path'
import { encodeInChunks } from '../../lib/streams/bytes.js'
import { DEFAULT_ALGORITHM } from '../../lib/checksums/algorithms.js'
import { ArcpipeError } from '../../lib/errors.js'
import { writeWhole } from '../../lib/places/disk/file-sink.js'
import { isUrl, pathOfPlace } from '../../lib/places/table.js'
import { canonical, checkVacant, contains } from '../../lib/places/disk/staging.js'
import { inertJson } from '../../lib/text/json.js'
import type { Description } from '../../lib/model/model.js'
import type { Definition } from '../definitions/definition.js'
import type { Report } from './report.js'
import { jobCsv, jobJson, jobPage } from './job-record.js'

export interface Renderings {
  html: () => Iterable<string>
  csv: () => Iterable<string>
  json: () => object
}

const kindOf = (path: string): string => extname(path).slice(1).toLowerCase().replace(/^htm$/, 'html')

/** Refuses now, rather than after the job, a report that could not be written or would harm a package. */
export async function checkReportPaths(
  paths: readonly string[],
  packages: readonly string[],
  force = false,
): Promise<void> {
  const places = await Promise.all(packages.flatMap((place) => pathOfPlace(place) ?? []).map(canonical))
  for (const path of paths) {
    if (!['html', 'csv', 'json'].includes(kindOf(path)))
      throw new ArcpipeError('USAGE', path, 'a report is named .html, .csv or .json')
    const real = await canonical(path)
    if (places.some((place) => contains(place, real)))
      throw new ArcpipeError('DESTINATION_OVERLAPS', path, 'the report would lie in a package; choose another place')
    await checkVacant(path, 'file', force)
  }
}

export async function writeReports(
  paths: readonly string[],
  { html, csv, json }: Renderings,
  force = false,
): Promise<void> {
  for (const path of paths) {
    const texts =
      kindOf(path) === 'json' ? [inertJson(JSON.stringify(json())), '\n'] : kindOf(path) === 'csv' ? csv() : html()
    await writeWhole(path, encodeInChunks(texts), force)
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
  await checkReportPaths(paths, [source.place, ...sinks.filter(({ merge }) => !merge).map(({ place }) => place)], force)
  const shown = isUrl(source.place) ? source.place.replace(/\/\/[^/]*@/, '//').replace(/\?.*/s, '') : source.place
  return {
    withDigests: (definition) => ({
      ...definition,
      stages: definition.stages?.map((it) =>
        it.stage === 'check-fixity' && !it.checksums?.length ? { ...it, checksums: [DEFAULT_ALGORITHM] } : it,
      ),
    }),
    writeJob: (report, description) =>
      writeReports(
        paths,
        {
          html: () => jobPage(report, description, shown),
          csv: () => jobCsv(report, description),
          json: () => jobJson(report, description),
        },
        force,
      ),
  }
}

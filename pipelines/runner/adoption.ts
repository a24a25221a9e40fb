/** An output that is there already counts as a job's own only if it holds that job's content. Its name proves nothing. */
import { hash } from 'node:crypto'
import { DEFAULT_ALGORITHM } from '../../lib/checksums/algorithms.js'
import { isFailure } from '../../lib/errors.js'
import type { Place } from '../../lib/places/place.js'
import type { Description, Entry } from '../../lib/model/model.js'
import type { Definition, StageDefinition } from '../definitions/definition.js'
import type { Report } from '../reports/report.js'
import { run, type InternalOptions, type RunOptions } from './run.js'

export interface Content {
  report: Report
  /** A line for each entry. Absent if it could not be read to its end. */
  lines?: string[]
  /** What it says of itself, and whether it is a wrapper of ours, which can say all of that. */
  about?: string
  isWrapped?: boolean
}

export type Reading = Pick<RunOptions & InternalOptions, 'signal' | 'onNotice' | 'shelved' | 'concurrency'>

const check = (keepGoing: boolean): StageDefinition => ({
  stage: 'check-fixity',
  checksums: [DEFAULT_ALGORITHM],
  keepGoing,
})

function lineOf({ path, kind, size, actual, digests }: Entry): string {
  const digest = (actual ?? digests)?.find(({ algorithm }) => algorithm === DEFAULT_ALGORITHM)
  return JSON.stringify([path, kind, size, digest?.value])
}

async function contentOf(source: Definition['source'], stages: StageDefinition[], reading: Reading): Promise<Content> {
  let kept: Description | undefined
  let isFinished = false
  const report = await run(
    { version: 1, source, stages },
    {
      ...reading,
      singleThreaded: true,
      isUnseen: true,
      onKept: (description) => (kept = description),
      onFinished: () => (isFinished = true),
    },
  )
  if (!kept || !isFinished) return { report }
  const { folders, files, title, summary, identifiers, metadata, history } = kept
  const records = metadata.map(({ body }) => hash('sha256', body))
  return {
    report,
    lines: [...folders, ...files].map(lineOf).sort(),
    about: JSON.stringify([title, summary, identifiers.map(({ value }) => value), records]),
    isWrapped: history.length > 0,
  }
}

/** What the job would write, found by reading its source again. */
export function contentOfJob({ source, stages = [] }: Definition, reading: Reading = {}): Promise<Content> {
  const keepGoing = stages.some((it) => it.stage === 'check-fixity' && it.keepGoing)
  const others = stages.filter(({ stage }) => stage !== 'check-fixity' && stage !== 'rate-limit')
  return contentOf(source, [...others, check(keepGoing)], reading)
}

export async function holds(output: Place, expected: Content, reading: Reading = {}): Promise<boolean> {
  const { lines: wanted, report: source } = expected
  // A plain zip of a package is recognised as that package, whose root may lie deeper.
  for (const plain of wanted ? [false, true].slice(0, reading.shelved ? 1 : 2) : []) {
    const { lines, report, about, isWrapped } = await contentOf(
      { place: output, plain, changesOnly: true },
      [check(true)],
      reading,
    )
    if ((report.findings.some(isFailure) && source.ok) || (isWrapped && about !== expected.about)) return false
    if (lines?.length === wanted?.length && lines?.every((line, at) => line === wanted?.[at])) return true
  }
  return false
}

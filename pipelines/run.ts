/** The one runner: every command that moves a package hands its definition to this. */
import { setMaxListeners } from 'node:events'
import { pipe } from 'it-pipe'
import { consume } from 'streaming-iterables'
import { BlockPool } from '../lib/blocks.js'
import { ArcpipeError, type Finding } from '../lib/errors.js'
import { Cleanup } from '../lib/io/cleanup.js'
import { totalSize, type Description, type PackageEvent } from '../lib/model.js'
import { firstAndAll, stage, type Context, type Stage } from '../lib/stage.js'
import { Threads } from '../lib/threads.js'
import { tee } from '../transforms/tee.js'
import type { Definition, StageDefinition } from './definition.js'
import { openSource } from './open-source.js'
import { checkMergeable, openOutput } from './outputs.js'
import { plan, type Branch } from './plan.js'
import { asArcpipeError, Ledger, type Report } from './report.js'
import { STAGES, type BranchContext } from './stages.js'

export interface Progress {
  bytes: number
  totalBytes: number
  /** The file that is passing. */
  path: string
}

export interface RunOptions {
  signal?: AbortSignal
  /** Check the definition, the destinations and the source's description, and move nothing. */
  dryRun?: boolean
  onDescription?: (description: Description) => void
  onProgress?: (progress: Progress) => void
  onFinding?: (finding: Finding) => void
  onNotice?: (message: string) => void
}

/** Runs a definition. Whatever goes wrong is in the report, and by then the job has closed and removed all it had open. */
export async function run(definition: Definition, options: RunOptions = {}): Promise<Report> {
  const ledger = new Ledger(options.onFinding)
  const cleanup = new Cleanup()
  const ending = new AbortController()
  const interrupt = (): void =>
    ending.abort(new ArcpipeError('INTERRUPTED', undefined, 'the job was stopped before its end'))
  const threads = new Threads(new URL('thread-main.js', import.meta.url))
  const context = {
    signal: ending.signal,
    blocks: new BlockPool(),
    threads,
    report: ledger.add,
    notify: options.onNotice,
  }
  setMaxListeners(0, ending.signal)
  if (options.signal?.aborted) interrupt()
  options.signal?.addEventListener('abort', interrupt)
  try {
    await execute(definition, { ...options, context, ledger, cleanup, ending })
  } catch (error) {
    ending.abort(error)
    ledger.add(asArcpipeError(ending.signal.reason).toFinding())
  } finally {
    options.signal?.removeEventListener('abort', interrupt)
    // Threads end first, so that none is still writing where we are clearing up.
    await threads.close()
    await cleanup.run()
  }
  return ledger.report()
}

interface Job extends RunOptions {
  context: Context
  ledger: Ledger
  cleanup: Cleanup
  ending: AbortController
}

type AnyStage = Stage<unknown, unknown>

async function execute(definition: Definition, job: Job): Promise<void> {
  const { context, cleanup, ledger, ending } = job
  const branches = await plan(definition)
  const packages = observe(definition, branches, job)(openSource({ ...definition.source, ...context, cleanup }))
  if (job.dryRun) {
    const amendments = await load(
      definition.stages.filter((it) => it.stage === 'amend'),
      context,
    )
    for await (const description of chain(packages, amendments)) if (description) return
  }

  const outputs = await Promise.all(branches.map((branch) => openOutput(branch, context)))
  for (const output of outputs) cleanup.add(() => output.close())
  const [trunk, ...limbs] = await Promise.all([
    load(definition.stages, context),
    ...branches.map((branch, at) => load(branch.stages, outputs[at]?.context ?? context)),
  ])
  // No sink is opened before the source has been listed and found fit.
  const { all: stream } = await firstAndAll(chain(packages, trunk))
  if (outputs.length === 0) return consume(stream)

  const copies = tee(stream, outputs.length)
  const writing = outputs.map((output, at) =>
    output.write(chain(copies[at] as AsyncIterable<unknown>, limbs[at] ?? [])).catch((error) => ending.abort(error)),
  )
  await Promise.all(writing)
  ending.signal.throwIfAborted()
  for (const [at, output] of outputs.entries()) {
    await output.commit()
    ledger.written.push(branches[at]?.place ?? '')
  }
}

const load = (stages: readonly StageDefinition[], context: BranchContext): Promise<AnyStage[]> =>
  Promise.all(
    stages.map(async ({ stage: name, ...options }) => {
      const create = (await STAGES[name].load()) as (options: object) => AnyStage
      return create({ ...context, ...options })
    }),
  )

/** The planner has checked that the stages fit, which it-pipe's types cannot for a list made at run time. */
const chain = (source: AsyncIterable<unknown>, stages: readonly AnyStage[]): AsyncIterable<unknown> =>
  (pipe as (...parts: unknown[]) => AsyncIterable<unknown>)(source, ...stages)

/** Notes the description, the source's findings and the progress as they pass. */
function observe({ source }: Definition, branches: readonly Branch[], job: Job): Stage<PackageEvent, PackageEvent> {
  const { ledger, onDescription, onProgress } = job
  return stage(job.context, async function* (events) {
    let totalBytes = 0
    for await (const event of events) {
      if (event.type === 'description') {
        const { description } = event
        ledger.description = description
        totalBytes = totalSize(description.files)
        onDescription?.(description)
        for (const finding of description.findings) ledger.add(finding)
        for (const branch of branches) if (branch.merge) await checkMergeable(branch, description, source.place)
      } else if (event.type === 'end') for (const finding of event.findings) ledger.add(finding)
      else {
        for (const { bytes } of event.pieces) ledger.bytes += bytes.length
        onProgress?.({ bytes: ledger.bytes, totalBytes, path: event.pieces.at(-1)?.entry.path ?? '' })
      }
      yield event
    }
  })
}

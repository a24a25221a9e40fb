import { once } from 'node:events'
import type { Command } from 'commander'
import type { WorkerOptions } from '../../pipelines/batch/worker.js'
import { examples, parsePositive } from '../flags.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines } from '../output/terminal.js'

export function addWorker(program: Command): void {
  program
    .command('worker')
    .summary('take the jobs of batches from a queue')
    .description(
      'Take the jobs of batches from a queue. It must see the storage under the same paths as "batch" does. Ctrl-C lets it finish the jobs in hand.',
    )
    .requiredOption('--queue <url>', 'redis://HOST:PORT')
    .option('--jobs <number>', 'how many at once (default: one for each core)', parsePositive)
    .option('--allow-modules', 'let jobs load their own stages, and run changer and ssh commands')
    .option('--stalled-after <seconds>', "when a silent worker's job goes to another (default: 30)", parsePositive)
    .option('--json', 'print one JSON object for each job')
    .addHelpText('after', examples('arcpipe worker --queue redis://queue.example'))
    .action(async (flags: WorkerOptions & { queue: string; json?: boolean }) => {
      const [{ startWorker }, { failureLine }] = await Promise.all([
        import('../../pipelines/batch/worker.js'),
        import('../batch-action.js'),
      ])
      const onNotice = (message: string): void => printLines('stderr', [`note: ${message}`])
      await interruptibly(async (signal) => {
        const worker = await startWorker(flags.queue, {
          ...flags,
          onNotice,
          onResult: (source, report) =>
            flags.json
              ? printJson('stdout', { source, ...report })
              : printLines('stdout', [report.ok ? `${source}: done` : failureLine(source, report)]),
        })
        onNotice(`waiting for jobs from ${worker.label}`)
        if (!signal.aborted) await once(signal, 'abort')
        await worker.close()
      }, true)
    })
}

import { once } from 'node:events'
import type { Command } from 'commander'
import { startWorker, type WorkerOptions } from '../../pipelines/batch/worker.js'
import { examples, parsePositive } from '../flags.js'
import { failureLine } from '../output/batch-text.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines, printNote } from '../output/terminal.js'

export function define(command: Command): void {
  command
    .description(
      'Take the jobs of batches from a queue. It must see the storage under the same paths as "batch" does. Ctrl-C lets it finish the jobs in hand.',
    )
    .requiredOption(
      '--queue <url>',
      'redis://HOST:PORT or rediss://HOST:PORT; a password may be in ARCPIPE_QUEUE_PASSWORD',
    )
    .option('--jobs <number>', 'how many at once (default: one for each core)', parsePositive)
    .option('--allow-modules', 'let jobs load their own stages, and run changer and ssh commands')
    .option('--stalled-after <seconds>', "when a silent worker's job goes to another (default: 30)", parsePositive)
    .option('--json', 'print one JSON object for each job')
    .addHelpText('after', examples('arcpipe worker --queue redis://queue.example'))
    .action(async (flags: WorkerOptions & { queue: string; json?: boolean }) => {
      await interruptibly(async (signal) => {
        const worker = await startWorker(flags.queue, {
          ...flags,
          onNotice: printNote,
          onResult: (source, report) =>
            flags.json
              ? printJson('stdout', { source, ...report })
              : printLines('stdout', [report.ok ? `${source}: done` : failureLine(source, report)]),
        })
        printNote(`waiting for jobs from ${worker.label}`)
        if (!signal.aborted) await once(signal, 'abort')
        await worker.close()
      }, true)
    })
}

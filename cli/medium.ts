/** Runs an operation on a medium for a command, with Ctrl-C, notes, warnings and prompts. */
import { isatty } from 'node:tty'
import type { Place } from '../lib/places/place.js'
import { loadingFor, type LoadOptions } from '../pipelines/jobs/source.js'
import type { MediumOptions } from '../pipelines/media/operations.js'
import { Ledger } from '../pipelines/reports/report.js'
import { askForMedium } from './output/prompt.js'
import { printFinding } from './output/reporting.js'
import { printNote } from './output/terminal.js'
import { interruptibly } from './signals.js'

export function atMedium<Result>(
  place: Place,
  flags: LoadOptions,
  work: (options: MediumOptions) => Promise<Result>,
  hearsAlerts = flags.library !== undefined,
): Promise<Result> {
  const { add: report } = new Ledger(printFinding)
  return interruptibly((signal) =>
    work({
      ...loadingFor(place, flags),
      signal,
      report,
      notify: printNote,
      onAlert: hearsAlerts ? report : undefined,
      askForMedium: isatty(2) ? (request) => askForMedium(request, signal) : undefined,
    }),
  )
}

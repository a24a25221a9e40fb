import type { Place } from '../../lib/places/place.js'
import { loadingFor, type LoadOptions } from '../jobs/source.js'
import type { MediumOptions } from '../media/operations.js'
import { Ledger } from '../reports/report.js'
import type { RunOptions } from '../runner/run.js'

export type Listeners = Pick<RunOptions, 'signal' | 'onNotice' | 'onFinding' | 'askForMedium'>

/** With no listener for them, warnings go to the process. */
export function mediumOptions(place: Place, options: LoadOptions & Listeners): MediumOptions {
  const { signal, onNotice: notify, onFinding, askForMedium } = options
  const { add: report } = new Ledger(
    onFinding ?? (({ code, message }) => process.emitWarning(message, { type: 'ArcpipeWarning', code })),
  )
  return { ...loadingFor(place, options), signal, notify, askForMedium, report, onAlert: report }
}

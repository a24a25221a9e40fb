import { DEFAULT_ALGORITHM } from '../lib/checksums/algorithms.js'
import { checked } from '../lib/checksums/checked.js'
import type { CheckerOptions } from '../lib/checksums/checker.js'
import type { Hauling } from '../lib/checksums/hauler.js'
import { algorithmsOf, freshlyChecked, guarded } from '../lib/guard/checking.js'
import { SourceWatch } from '../lib/guard/source-watch.js'
import type { PackageEvent } from '../lib/model/model.js'
import { stage, type Stage } from '../lib/streams/stage.js'

export interface FixityOptions extends CheckerOptions {
  /** Computed for every file, for a target to record. The source's own are always checked, and kept. */
  checksums?: readonly string[]
  /** @internal */
  hauling?: Hauling
}

/** Checks each file against what its source declares, and computes the digests for the target, in the same pass. */
export function checkFixity(options: FixityOptions = {}): Stage<PackageEvent, PackageEvent> {
  const checksums = algorithmsOf(options.checksums ?? [DEFAULT_ALGORITHM])
  const check = stage<PackageEvent, PackageEvent>(options, (source) =>
    options.isGuarded
      ? checked(source, checksums, options)
      : new SourceWatch().over(checked(guarded(source, 'check-fixity', options), checksums, options)),
  )
  return (source) => {
    const output = check(source)
    freshlyChecked.add(output)
    return output
  }
}

/** Writes one file of a package to a stream, checked. */
import { ArcpipeError, isFailure, warning, type Finding } from '../../lib/errors.js'
import type { Entry } from '../../lib/model/model.js'
import { gather } from '../../lib/streams/bytes.js'
import { inSession } from '../../lib/streams/cleanup.js'
import { drainInto, type Sink } from '../../lib/streams/sink.js'
import { nameFromBytes } from '../../lib/text/names.js'
import type { RunOptions } from '../runner/run.js'
import { Contents } from '../sources/by-file/contents.js'
import { sourceOf, type Given, type ReadOptions } from './source.js'

export interface CatOptions
  extends ReadOptions, Pick<RunOptions, 'signal' | 'concurrency' | 'onFinding' | 'onNotice' | 'askForMedium'> {}

/** Unless it has succeeded, the sink lacks at least the file's last chunk. */
export function cat(source: Given, path: string, sink: Sink<Uint8Array>, options: CatOptions = {}): Promise<void> {
  const { signal, concurrency, askForMedium, onNotice: notify, onFinding } = options
  // A failure that concerns this file is thrown.
  const report = (finding: Finding): void =>
    onFinding?.(isFailure(finding) ? warning(finding.code, finding.path, finding.message) : finding)
  return inSession({ signal, concurrency, askForMedium, notify, report }, async (session) => {
    session.cleanup.add(() => sink.close())
    const contents = await Contents.open(sourceOf(source, options), session, path)
    const file = contents.find(path)
    if (file.kind === 'link') throw await linkRefusal(contents, file)
    await drainInto(sink, contents.bodyOf(file))
  })
}

/** Its body is only its target, which nobody should take for the file. */
async function linkRefusal(contents: Contents, link: Entry): Promise<ArcpipeError> {
  const target = nameFromBytes(await gather(contents.bodyOf(link)))
  return new ArcpipeError('USAGE', link.path, `it is a symbolic link to ${target}; name the file that it leads to`)
}

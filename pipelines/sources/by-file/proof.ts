/** Checks one file of a package as it is read alone. */
import { isAlgorithm } from '../../../lib/checksums/algorithms.js'
import { createMultiHasher, matches } from '../../../lib/checksums/compare.js'
import { faultOf, uncheckable } from '../../../lib/checksums/verdict.js'
import { asError, failure, type Finding } from '../../../lib/errors.js'
import type { ByteStream, Description, Entry, JointCheck, PackageStream } from '../../../lib/model/model.js'

const covered = new WeakMap<JointCheck, Set<Entry>>()

function coveredBy(check: JointCheck): Set<Entry> {
  if (!covered.has(check)) covered.set(check, new Set(check.covers))
  return covered.get(check) as Set<Entry>
}

/** `hear` is given what is found at the end of the events, and throws if that concerns the file. */
export async function* proven(
  file: Entry,
  events: PackageStream,
  { announced, checks = [] }: Description,
  hear: (findings: readonly Finding[]) => void,
): ByteStream {
  const own = (file.declared ?? []).flatMap(({ algorithm, rivals = [] }) => [algorithm, ...rivals])
  const hasher = await createMultiHasher([...announced, ...own])
  let late: Entry['declared']
  let length = 0
  for await (const event of events) {
    if (event.type === 'end') {
      hear(event.findings)
      late = event.lateDigests?.get(file)
    }
    for (const { entry, bytes } of event.type === 'pieces' ? event.pieces : []) {
      if (entry !== file) continue
      hasher.update(bytes)
      length += bytes.length
      yield bytes
    }
  }
  if (length !== file.size) throw asError(failure('TRUNCATED', file.path, `only ${length} of its bytes are there`))
  const computed = hasher.finish()
  const declared = [...(file.declared ?? []), ...(late ?? [])]
  const fault = faultOf({ ...file, declared }, computed)
  if (fault) throw asError(fault)
  if (declared.some((digest) => matches(digest, computed))) return

  // Only a digest of more than this file can prove it, which may take a pass over the whole container.
  const joint = checks.filter((check) => coveredBy(check).has(file))
  for (const check of joint) {
    const verdict = await check.finish()
    if (verdict) throw asError(verdict)
  }
  const indirect = joint.flatMap(({ digests }) => digests)
  if (indirect.some(({ algorithm }) => isAlgorithm(algorithm))) return
  const unproven = uncheckable({ path: file.path, declared: [...declared, ...indirect] }, {})
  if (unproven) throw asError(unproven)
}

/**
 * A file that no outer manifest covers is checked by whatever manifest or list lies unpacked anywhere in the source.
 * Where an outer one covers it, that alone decides.
 */
import type { Description } from '../../../lib/model/model.js'
import type { Tree } from '../../../lib/streams/tree.js'
import { hearLists } from './lists.js'
import { hearPackages } from './packages.js'
import { survey } from './survey.js'
import { Tally } from './tally.js'

/** `source` reads the description's files, whatever they are called in it. */
export async function checkWithin(description: Description, source: Tree): Promise<Description> {
  const { name, root, folders, files, checks = [] } = description
  const tally = new Tally()
  const jointly = new Set(checks.flatMap(({ covers, digests }) => (digests.length > 0 ? covers : [])))
  const isOuters = description.format !== 'plain'
  const open = isOuters
    ? new Set(files.filter((file) => !file.declared?.length && !file.isManifest && !jointly.has(file)))
    : undefined
  if (open?.size === 0) return description
  if (open)
    tally.cover(
      files.filter((file) => !open.has(file)),
      '',
    )

  const tree = { ...source, root, folders, files }
  const found = await survey(tree)
  // The outer package has been read already.
  if (isOuters)
    found.packages = found.packages.filter(
      (it) =>
        it.root !== '' || (it.manifest !== undefined && !files.find(({ path }) => path === it.manifest)?.isManifest),
    )
  if (found.packages.length + found.lists.length + found.opex.length === 0) return description
  await hearPackages(tree, found, name, tally)
  await hearLists(tree, found, name, tally)
  tally.setAsideUncheckable(open ?? files)
  return {
    ...description,
    checks: [...checks, ...tally.checks],
    findings: [...description.findings, ...tally.warnings],
    doubts: tally.doubts,
    lacksManifest: description.lacksManifest && !tally.hasManifest,
  }
}

import { ArcpipeError, warning } from '../lib/errors.js'
import type { Sidecar, WriterOptions } from '../lib/manifests/format.js'
import { Members, rehearsal } from '../lib/manifests/members.js'
import type { Packaging } from '../lib/manifests/packaging.js'
import { recordsFolder } from '../lib/manifests/records-folder.js'
import { restore } from '../lib/manifests/restore.js'
import { fileNameFrom, wrap } from '../lib/manifests/wrap.js'
import { described, type Description, type PackageEvent, type Piece } from '../lib/model/model.js'
import { stamp } from '../lib/record/write.js'
import type { Placement } from '../lib/streams/placement.js'
import type { Context, Stage } from '../lib/streams/stage.js'
import { packageWriter } from '../lib/guard/checking.js'
import { formatNamed, TREE_FORMATS } from '../lib/formats/table.js'

export interface RepackageOptions extends WriterOptions, Context {
  /** `xfdu`, `pax`, `mets` or `bagit`; or `plain`, which is the content alone. */
  format: string
  /** Write a fresh manifest even where the content came in this format, and could be restored as it was. */
  fresh?: boolean
  /** False where a folder's damaged files are set aside, and need no record. */
  recordDamage?: boolean
  /** With `plain`: its metadata records, in place of its content. */
  records?: boolean
  /** The entries are bound for a zip or tar rather than a folder. */
  inContainer?: boolean
  /** The package's name, where its format shows one. */
  name?: string
  /** Takes the file that belongs beside the package. It can be rendered once the stage has ended. */
  beside?: (sidecar: Sidecar) => Promise<void>
  /** @internal */
  placement?: Placement
}

const FOLDER_SUFFIX = new RegExp(`\\.(${TREE_FORMATS.map(({ words }) => words[0]).join('|')})$`, 'i')

/** Turns a package into the entries of an XFDU, PAX, METS or BagIt package, or of its plain content. */
export function repackage(options: RepackageOptions): Stage<PackageEvent, Piece[]> {
  return packageWriter('repackage', formatNamed(options.format)?.algorithms, options, async function* (source) {
    let state: { packaging: Packaging; members: Members } | undefined
    for await (const event of source) {
      if (event.type === 'description') {
        const packaging = await packagingFor(event.description, options)
        for (const finding of packaging.warnings) options.report?.(finding)
        await handOver(packaging.sidecar, event.description, options)
        options.placement?.asMembers(rehearsal(packaging, event.description.files))
        state = { packaging, members: new Members(packaging) }
      }
      const { packaging, members } = described(state)
      if (event.type === 'description') yield members.opening()
      else if (event.type === 'pieces') yield members.content(event.pieces)
      else for (const file of packaging.finish(event.findings)) yield* members.generated(file)
    }
  })
}

async function packagingFor(description: Description, options: RepackageOptions): Promise<Packaging> {
  const {
    format,
    fresh = false,
    inContainer = false,
    name = description.name,
    securityTag = description.securityTag,
  } = options
  const { origin, metadata } = description
  if (options.records) {
    if (format !== 'plain') throw new ArcpipeError('USAGE', undefined, 'records are written only as plain files')
    if (metadata.length === 0 && !origin.sidecar) options.notify?.(`${description.name} has no metadata records`)
    return recordsFolder(description)
  }
  const stamped = stamp({ ...description, securityTag }, format)
  const tree = formatNamed(format)?.tree
  if (tree && (fresh || format !== origin.format)) {
    const enclosure = tree.enclosure === 'always' && inContainer ? fileNameFrom(name) : ''
    return {
      ...wrap(stamped, await tree.writer(), { name, xip: options.xip, securityTag: options.securityTag }),
      enclosure,
    }
  }
  if (!tree && !inContainer) return bareContent(description, options)
  if (!inContainer && name !== description.name.replace(FOLDER_SUFFIX, '')) {
    options.notify?.(`the restored package was first named ${description.name}`)
  }
  const first = formatNamed(origin.format)?.tree
  const sidecar = first?.hasSidecar ? (await first.writer()).restoreSidecar?.(stamped, inContainer) : undefined
  return { ...restore(description, inContainer, first?.enclosure !== undefined), sidecar }
}

function bareContent(description: Description, { notify, recordDamage = true }: RepackageOptions): Packaging {
  const { root, folders, files, origin } = description
  if (origin.sidecar) notify?.('its OPEX sidecar is not content, and is not extracted; converting to PAX restores it')
  return {
    ...restore(description, false),
    folders: [root, ...folders],
    stored: new Map(files.map((file) => [file, file])),
    warnings: [],
    ...(!recordDamage && { finish: () => [] }),
  }
}

async function handOver(
  sidecar: Sidecar | undefined,
  { name, origin }: Description,
  options: RepackageOptions,
): Promise<void> {
  if (!sidecar) return
  if (options.beside) return options.beside(sidecar)
  if (options.xip === 'none') {
    throw new ArcpipeError(
      'USAGE',
      name,
      'a PAX with no XIP keeps its checksums in a sidecar, for which a stream has no place',
    )
  }
  if (origin.sidecar && !options.fresh) {
    options.report?.(
      warning(
        'METADATA_DROPPED',
        name,
        'a stream has no place for its OPEX sidecar; --fresh-manifest carries it inside',
      ),
    )
  }
}

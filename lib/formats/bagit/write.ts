/** BagIt 1.0 (RFC 8493). */
import { encodeInChunks } from '../../streams/bytes.js'
import { digestOf, type HasherName } from '../../checksums/hashers.js'
import { warning } from '../../errors.js'
import type { GeneratedFile, TreeWriter, Wrapped } from '../../manifests/format.js'
import { totalSize } from '../../model/model.js'
import { stash } from '../../streams/stash.js'
import { timestamp } from '../../text/time.js'
import { VERSION } from '../../installed/version.js'
import { each } from '../../xml/write.js'
import { BAG_ALGORITHMS } from './algorithms.js'
import { encodePath, formatTag, OWNER_TAG, RECORD_FILE } from './tag-files.js'

const textFile = (path: string, lines: Iterable<string>): GeneratedFile => ({
  path,
  ...stash(encodeInChunks(lines)),
})

export const bagWriter: TreeWriter<unknown> = {
  plan({ computed = [], files }) {
    // Each manifest must list every file, so a digest that only some files have goes in the carried record.
    const algorithms = computed.filter((algorithm) => BAG_ALGORITHMS.includes(algorithm)) as HasherName[]
    return {
      base: 'data',
      keepsEmptyFolders: true,
      storesMetadata: true,
      nativeDigests: (digests) => digests.filter(({ algorithm }) => algorithms.includes(algorithm as HasherName)),
      warnings: files
        .filter(({ path }) => path.includes('%'))
        .map(({ path }) =>
          warning('NAME_RISKY', path, 'bagit-python misreads a name with %, and will call the bag incomplete'),
        ),
      describe: (wrapped) => ({ files: tagFiles(wrapped, algorithms) }),
    }
  },
}

function tagFiles(wrapped: Wrapped, algorithms: HasherName[]): GeneratedFile[] {
  const { description, pathOf, digestsOf, generated, record } = wrapped
  const nameFor = (algorithm: string): string => `manifest-${algorithm.toLowerCase().replace('-', '')}.txt`
  const line = (digest: string | undefined, path: string): string => `${digest}  ${encodePath(path)}\n`
  const files = [
    textFile('bagit.txt', ['BagIt-Version: 1.0\n', 'Tag-File-Character-Encoding: UTF-8\n']),
    textFile('bag-info.txt', bagInfo(wrapped)),
    textFile(
      RECORD_FILE,
      each(record, (json) => `${json}\n`),
    ),
    ...algorithms.map((algorithm) =>
      textFile(
        nameFor(algorithm),
        each(description.files, (file) =>
          line(digestsOf(file).find((it) => it.algorithm === algorithm)?.value, pathOf(file)),
        ),
      ),
    ),
  ]
  const tagManifest = (algorithm: HasherName): GeneratedFile =>
    textFile(
      `tag${nameFor(algorithm)}`,
      [...generated, ...files].map(({ path, chunks }) => line(digestOf(algorithm, [...chunks]), path)),
    )
  return [...files, ...algorithms.map(tagManifest)]
}

function bagInfo({ description }: Wrapped): string[] {
  const { files, title, summary, owner, tags = [], identifiers, uuid } = description
  return [
    formatTag('Bag-Software-Agent', `arcpipe ${VERSION}`),
    formatTag('Bagging-Date', timestamp().slice(0, 10)),
    formatTag('Payload-Oxum', `${totalSize(files)}.${files.length}`),
    ...(owner === undefined ? [] : [formatTag(OWNER_TAG, owner)]),
    ...(title === undefined ? [] : [formatTag('Title', title)]),
    ...(summary === undefined ? [] : [formatTag('External-Description', summary)]),
    ...identifiers.map(({ value }) => formatTag('External-Identifier', value)),
    formatTag('Internal-Sender-Identifier', `urn:uuid:${uuid}`),
    ...tags.map(({ label, value }) => formatTag(label, value)),
  ]
}

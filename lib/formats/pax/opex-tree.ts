/** What an OPEX file in a tree says of the file beside it, or of the folder that it is in. */
import { parseDigest } from '../../checksums/algorithms.js'
import type { Digest } from '../../model/model.js'
import { declaredSize, type Element } from '../../xml/element.js'

export interface TreeOpex {
  /** Of the file beside it, as a whole. */
  digests: Digest[]
  /** Undefined where it has no manifest. */
  files?: { name: string; size?: number }[]
  folders: string[]
  /** It has a title, a security tag or the like. */
  describes: boolean
}

export function treeOpexOf(root: Element): TreeOpex {
  const manifest = root.child('Transfer', 'Manifest')
  return {
    digests: root.all('Transfer', 'Fixities', 'Fixity').flatMap((fixity) => {
      const value = fixity.attribute('value')
      return value === undefined || fixity.attribute('path') !== undefined
        ? []
        : [parseDigest(fixity.attribute('type') ?? 'unnamed', value)]
    }),
    files: manifest
      ?.all('Files', 'File')
      .map((file) => ({ name: file.text, size: declaredSize(file.attribute('size')) })),
    folders: manifest?.all('Folders', 'Folder').map(({ text }) => text) ?? [],
    describes: ['Properties', 'DescriptiveMetadata'].some((name) => root.child(name)?.children().length),
  }
}

/** For one that has nothing of its name beside it. The top folder is often renamed on its way. */
export const isOfFolder = (opex: TreeOpex, stem: string, folderName: string, isTop: boolean): boolean =>
  opex.digests.length === 0 &&
  (stem.normalize('NFC') === folderName.normalize('NFC') ||
    (isTop && !/\.pax(\.|$)/i.test(stem) && (opex.files !== undefined || !stem.includes('.'))))

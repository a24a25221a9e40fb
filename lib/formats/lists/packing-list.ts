/** The packing list of an IMF package or a DCP. Its asset map says where each asset is. */
import { parseDigest } from '../../checksums/algorithms.js'
import { declaredSize, type Element } from '../../xml/element.js'
import type { ChecksumList } from './list.js'

export const ASSET_MAP = /(^|\/)assetmap(\.xml)?$/i

const idOf = (asset: Element): string => asset.value('Id')?.toLowerCase() ?? ''

export function packingListOf(root: Element, assetMap: Element | undefined): ChecksumList {
  const paths = new Map(
    assetMap?.all('AssetList', 'Asset').map((asset) => [idOf(asset), asset.value('ChunkList', 'Chunk', 'Path')]),
  )
  const list: ChecksumList = { items: [], faults: [] }
  for (const asset of root.all('AssetList', 'Asset')) {
    const name = paths.get(idOf(asset)) ?? asset.value('OriginalFileName')
    const value = asset.value('Hash')
    const algorithm = asset.child('HashAlgorithm')?.attribute('Algorithm')?.replace(/.*#/, '') ?? 'SHA-1'
    if (name === undefined) list.faults.push(`no asset map says where ${idOf(asset)} is`)
    else
      list.items.push({
        name,
        size: declaredSize(asset.value('Size')),
        digests: value === undefined ? [] : [parseDigest(algorithm, value)],
      })
  }
  return list
}

/** A Sentinel-1 product's name ends in the CRC-16 of its manifest. */
import { warning, type Finding } from '../../errors.js'
import type { ByteStream } from '../../model/model.js'

const SENTINEL_1 = /^S1[A-Z]_(?!AUX).*_\d{6}_[0-9A-F]{6}_([0-9A-F]{4})(?:_COG)?(?:\.SAFE)?$/

/** CRC-16/CCITT-FALSE. */
async function crc16(source: ByteStream): Promise<string> {
  let crc = 0xffff
  for await (const chunk of source) {
    for (const byte of chunk) {
      crc ^= byte << 8
      for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff
    }
  }
  return crc.toString(16).toUpperCase().padStart(4, '0')
}

export async function checkProductName(name: string, manifest: string, open: () => ByteStream): Promise<Finding[]> {
  const expected = SENTINEL_1.exec(name)?.[1]
  const actual = expected && (await crc16(open()))
  if (actual === expected) return []
  const message = `its CRC-16 is ${actual}, but the product's name says ${expected}; one of them has been changed`
  return [warning('NAME_CRC_MISMATCH', manifest, message)]
}

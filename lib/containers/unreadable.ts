/** Archives that we know by sight, and cannot open. */
import { begins, bzip2, gzip, xz, zstd } from './compressors.js'

/* eslint-disable no-control-regex */
const SIGNATURES: [string, RegExp][] = [
  ['a RAR archive', /^Rar!\x1a\x07/],
  ['a cabinet', /^MSCF\0/],
  ['a cpio archive', /^07070[127]/],
  ['an LHA archive', /^..-l[hz].-/s],
  ['a xar archive', /^xar!/],
  ['a StuffIt archive', /^(SIT!|StuffIt)/],
  ['a Windows image', /^MSWIM\0/],
  ['compressed by lz4', /^\x04\x22\x4d\x18/],
  ['compressed by lzip', /^LZIP/],
  ['compressed by lzop', /^\x89LZO/],
  ['compressed by lzma', /^\x5d\0\0/],
  ['compressed by compress', /^\x1f\x9d/],
  ...[gzip, bzip2, xz, zstd].map(({ name, signature }): [string, RegExp] => [`${name} data that is no tar`, signature]),
]

export const unreadableKindOf = (head: Buffer): string | undefined =>
  SIGNATURES.find(([, signature]) => begins(head, signature))?.[0]

export const UNREADABLE_SUFFIX =
  /\.(rar|cab|cpio|lzh|lha|xar|sitx?|wim|iso|dmg|zipx|arj|tlz|(7z|zip)\.001|(tar|axf|cpio)\.(gz|bz2|xz|zst|lz4?|lzma|lzo|z|br))$/i

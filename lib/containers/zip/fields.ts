/** Constants of the zip format (PKWARE's APPNOTE). */

export const STORED = 0
export const DEFLATED = 8
export const DEFLATE_64 = 9

export const SIGNATURE = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
} as const

export const FLAG = { descriptor: 0x8, utf8: 0x800 } as const
export const EXTRA = { zip64: 0x0001, ntfs: 0x000a, unixTime: 0x5455, unicodePath: 0x7075 } as const
export const MODE = { type: 0o170000, file: 0o100000, folder: 0o040000, link: 0o120000 } as const

/** Unix and macOS. */
export const UNIX_HOSTS = [3, 19]

/** Microseconds from 1601 to 1970. */
export const NTFS_EPOCH = 11_644_473_600_000_000n

export const LOCAL_HEADER_SIZE = 30

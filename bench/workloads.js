import { randomFillSync } from 'node:crypto'
import * as fs from 'node:fs'
import { join } from 'node:path'

const MiB = 2 ** 20

export function makeLarge(folder, count = 8, size = 256 * MiB) {
  fs.mkdirSync(folder, { recursive: true })
  const bytes = Buffer.alloc(size)
  for (let number = 0; number < count; number++) fs.writeFileSync(join(folder, `${number}.bin`), randomFillSync(bytes))
}

/** Files of 1 byte to `most`, or from 1 KiB where that is more, 500 to a folder. */
export function makeSmall(folder, count = 50_000, most = 16 * 1024) {
  const noise = randomFillSync(Buffer.alloc(MiB + most))
  const least = most > 1024 ? 1024 : 1
  for (let number = 0; number < count; number++) {
    const inner = join(folder, `d${Math.floor(number / 500)}`)
    if (number % 500 === 0) fs.mkdirSync(inner, { recursive: true })
    const [start, size] = [(number * 4099) % MiB, least + ((number * 7919) % (most - least + 1))]
    fs.writeFileSync(join(inner, `f${number}.bin`), noise.subarray(start, start + size))
  }
}

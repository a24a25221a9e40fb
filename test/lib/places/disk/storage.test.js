import t from 'tap'
import { isFlash, spins } from '#lib/places/disk/storage'
import { Turns } from '#lib/places/disk/turns'
import { makeTree, scratch } from '../../../fixtures/helpers.js'

t.test(
  'a disk spins if the kernel says so, and it is not virtual',
  { skip: process.platform !== 'linux' },
  async (t) => {
    const root = makeTree(scratch(t)(), {
      'ata1/sda/queue/rotational': '1\n',
      'ata1/sda/sda1/': '',
      'nvme0/nvme0n1/queue/rotational': '0\n',
      'virtio1/vda/queue/rotational': '1\n',
    })
    const devices = ['ata1/sda', 'ata1/sda/sda1', 'nvme0/nvme0n1', 'virtio1/vda']
    t.same(
      devices.map((it) => spins(`${root}/${it}`)),
      [true, true, false, false],
    )
    t.same(
      devices.filter((it) => isFlash(`${root}/${it}`)),
      ['nvme0/nvme0n1'],
    )
  },
)

t.test('slow storage is taken in turns, unless it cannot seek', async (t) => {
  for (const read of [true, false]) {
    let taken = 0
    const turns = new Turns({ takeTurn: () => taken++, giveUpTurn: () => undefined }, { read, write: false })
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
    for (let count = 0; count < 2; count++) turns.time('read', 4 * 2 ** 20, stall)
    t.equal(taken, read ? 1 : 0)
  }
})

import t from 'tap'
import { spins } from '#lib/places/disk/storage'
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
  },
)

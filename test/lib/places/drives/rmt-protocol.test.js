import t from 'tap'
import { openOverRmt } from '#lib/places/drives/rmt-protocol'

function replying(text) {
  const chunks = ['A0\n', text].map((it) => Buffer.from(it))
  const link = { send: () => undefined, more: async () => chunks.shift(), hangUp: async () => undefined }
  return openOverRmt('tape:host:/dev/nst0', link, '/dev/nst0', true)
}

t.test('a count that cannot be right fails the request, and every later one', async (t) => {
  const cases = [
    ['A9\nA0\n', (device) => device.write(Buffer.alloc(8))],
    ['A9\nA0\nA0\nA0\nA0\n', (device) => device.read(Buffer.alloc(8))],
    ['A3\nA0\nA0\n', (device) => device.status()],
    [`E5\n${'x'.repeat(5000)}`, (device) => device.operate(6, 1)],
  ]
  for (const [replies, request] of cases) {
    const device = await replying(replies)
    await t.rejects(request(device), { code: 'NETWORK_FAILED' })
    await t.rejects(device.operate(5, 0), { code: 'NETWORK_FAILED' })
  }
})

t.test("the drive's own error leaves the link usable", async (t) => {
  const device = await replying('E28\nNo space left on device\nA8\n')
  await t.rejects(device.write(Buffer.alloc(8)), { code: 'ENOSPC' })
  t.equal(await device.write(Buffer.alloc(8)), 8)
})

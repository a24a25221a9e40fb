// A drive over rmt is read and written, and the input is all that the server replies.
import { ArcpipeError } from 'arcpipe'
import { openOverRmt } from '#lib/places/drives/rmt-protocol'
import { TapeDrive } from '#lib/places/drives/tape-drive'
import { StModel } from '../test/fixtures/st-model.js'

const BLOCK = Buffer.from('a block\n')

async function work(device) {
  const drive = new TapeDrive('input', device)
  try {
    await drive.status()
    for (let count = 0; count < 6; count++) await drive.readRecord()
    await drive.seek(await drive.countToEnd().then((end) => end ?? 4))
    const written = await drive.write(Buffer.concat([BLOCK, BLOCK]), BLOCK.length)
    if (written > 2 * BLOCK.length) throw new Error('it counts more bytes than it wrote')
    await drive.writeMark()
    await drive.flush()
    await drive.seek(2)
    await drive.readBlocks(Buffer.alloc(2 * BLOCK.length), BLOCK.length)
  } finally {
    await drive.close()
  }
}

/** What a server would reply, on a drive that seeks or on one that does not. */
async function repliesOf(seeks) {
  const model = new StModel({ seeks })
  model.load([BLOCK, null, BLOCK, BLOCK])
  const replies = ['A0\n']
  const noted = (method, reply) => (first, second) =>
    model[method](first, second).then(
      (result) => (replies.push(...reply(result, first)), result),
      (error) => (replies.push('E5\nInput/output error\n'), Promise.reject(error)),
    )
  const packed = ({ state, file, block }) =>
    Buffer.from(Int32Array.of(0, 0, 0, 0, 0, 0, state, 0, 0, 0, file, block).buffer)
  await work({
    operate: noted('operate', () => ['A0\n']),
    close: noted('close', () => ['A0\n']),
    write: noted('write', (count) => [`A${count}\n`]),
    read: noted('read', (count, into) => [`A${count}\n`, Buffer.from(into.subarray(0, count))]),
    status: noted('status', (status) => ['A48\n', packed(status)]),
  })
  return Buffer.concat(replies.map((it) => Buffer.from(it)))
}

export const rmtReplies = {
  isText: true,
  seeds: [await repliesOf(true), await repliesOf(false)],
  async parse(bytes) {
    const chunks = [bytes.subarray(0, 50), bytes.subarray(50)]
    const more = async () => chunks.shift() ?? Promise.reject(new ArcpipeError('NETWORK_FAILED', 'input', 'ended'))
    const link = { send: () => undefined, more, hangUp: async () => undefined }
    try {
      await work(await openOverRmt('input', link, '/dev/nst0', true))
    } catch (error) {
      // A drive's own errors get their codes further out.
      if (!/^(E[A-Z]+$|errno )/.test(error.code)) throw error
    }
  },
}

import t from 'tap'
import { OPERATION, STATE } from '#lib/io/drives/mtio'
import { TapeDrive } from '#lib/io/drives/tape-drive'

/** A drive on which every read and every space fails, as neither emulated drive can be made to. */
function failing(state) {
  const fail = () => Promise.reject(Object.assign(new Error('EIO'), { code: 'EIO' }))
  const operate = (operation) => (operation === OPERATION.forwardRecord ? fail() : Promise.resolve())
  return new TapeDrive('tape:test', { read: fail, operate, status: async () => ({ state }) })
}

t.test('an unreadable label with a mark behind it is not a blank tape', async (t) => {
  for (const [state, expected] of [
    [STATE.afterMark, 'unreadable'],
    [STATE.endOfData, 'end'],
    [STATE.afterMark | STATE.endOfData, 'end'],
  ]) {
    const drive = failing(state)
    await drive.seek(0)
    t.equal(await drive.readRecord(), expected)
  }
})

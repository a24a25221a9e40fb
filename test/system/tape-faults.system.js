import t from 'tap'
import { DRIVES, NAMES } from '../fixtures/faulty-tape.js'
import { project, tool } from '../fixtures/helpers.js'

for (const kind of Object.keys(DRIVES)) {
  t.test(`whatever was readable stays so, on a drive ${kind}`, async (t) => {
    const { status, stdout, stderr } = tool(process.execPath, [project('test/fixtures/tape-fault-sweep.js'), kind])
    t.equal(status, 0, 'the sweep ends', { stderr })
    const { listed, single, struckInWrite, several } = JSON.parse(stdout)
    t.same(listed, NAMES)
    t.equal(single.length, 6)
    for (const { command, count, breaches } of single) t.same(breaches, [], `${command}, under ${count} single faults`)
    t.ok(struckInWrite > 0, 'some rewinds did strike inside a write')
    t.equal(several, 'hold', 'and several at once')
  })
}

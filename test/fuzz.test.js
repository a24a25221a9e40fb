import t from 'tap'
import { project, tool } from './fixtures/helpers.js'

t.test('a short seeded run of every fuzz target finds nothing', async (t) => {
  const { status, stdout } = tool(process.execPath, [project('fuzz/run.js'), '3000', '1'])
  t.equal(status, 0, stdout.split('\n').at(-2))
  t.match(stdout, /^3\d{3} inputs, 0 finds$/m)
})

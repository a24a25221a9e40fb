import t from 'tap'
import { arcpipe, makeTree, SAMPLE, scratch } from '../fixtures/helpers.js'
import { overLimits } from '../fixtures/over-limits.js'

t.test('input past each limit is refused', async (t) => {
  for (const [what, source, said] of overLimits(scratch(t)()))
    t.match(arcpipe(['verify', source]), { status: 1, stderr: said }, what)
})

t.test('a limit can be moved', async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { ['d/'.repeat(1100) + 'x']: 'deep' })
  t.match(arcpipe(['convert', at('in'), at('o.axf')]), { status: 1, stderr: /--limit xmlDepth=/ })
  t.equal(arcpipe(['convert', at('in'), at('o.axf'), '--limit', 'xmlDepth=2000']).status, 0)
  t.equal(arcpipe(['--limit', 'xmlDepth=2000', 'verify', at('o.axf')]).status, 0)
  t.match(arcpipe(['verify', SAMPLE], { env: { ...process.env, ARCPIPE_LIMITS: 'entries=2' } }), {
    stderr: /LIMIT_EXCEEDED/,
  })
  t.match(arcpipe(['verify', SAMPLE, '--limit', 'depth=2']), { status: 2, stderr: /xmlDepth/ })
})

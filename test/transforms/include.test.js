import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { arcpipe, makeTree, noise, scratch } = h

t.test('what is included, and what --force would delete', async (t) => {
  const at = scratch(t)
  makeTree(at(), { 's/a.csv': 'alpha', 's/b.tif': noise(9000), 'docs/thesis': 'mine' })
  const convertIn = (...args) => arcpipe(['convert', 's', ...args], { cwd: at() })
  t.match(convertIn('o.axf', '--include', '*.cvs'), { status: 2, stderr: '*.cvs' })
  t.match(convertIn('o.axf', '--include', '*.csv', '--include', '*.wav'), {
    status: 0,
    stderr: '*.wav',
    stdout: ' 5 B ',
  })
  t.match(convertIn('docs', '--to', 'bag').stderr, /would delete that folder and everything in it \(thesis\)/)
  t.match(convertIn('o.axf').stderr, /would delete that file of \d/)
})

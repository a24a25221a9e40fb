import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, convert, makeTree, must, scratch } = h

t.test('names stay text in a report', async (t) => {
  const at = scratch(t)
  const names = ['<script>alert(1)<', '=1+1', '\x1b[31mred', '"a",b']
  await must(
    convert(makeTree(at('in'), Object.fromEntries(names.map((name, number) => [name, `body ${number}`]))), at('p.axf')),
  )
  h.flip(at('p.axf'), 'body 2')
  const { status, stderr } = arcpipe(['verify', at('p.axf'), '--report', at('r.html'), '--report', at('r.csv')])
  const [html, csv] = ['r.html', 'r.csv'].map((name) => fs.readFileSync(at(name), 'utf8'))
  t.equal(status, 1)
  t.notOk([stderr, html, csv].some((text) => text.includes('\x1b')))
  t.notMatch(html, '<script>alert')
  t.match(html, '&lt;script&gt;alert(1)&lt;')
  t.match(csv, /^"?'=1\+1"?,.*verified/m)
  t.match(csv, /^"""a"",b",/m)
  for (const text of [html, csv])
    for (const body of ['body 0', 'body 2', 'cody 2']) t.match(text, h.digest('sha256', body))
})

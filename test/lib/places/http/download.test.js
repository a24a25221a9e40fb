import * as fs from 'node:fs'
import { createServer } from 'node:http'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import * as h from '../../../fixtures/helpers.js'
import { listening, web } from '../../../fixtures/network.js'

const { codes, convert, makeTree, must, scratch, verify } = h
const at = scratch(t)
await must(convert(makeTree(at('in'), { a: 'alpha' }), [at('p.pax.zip'), at('p.axf')]))
await must(convert(makeTree(at('other'), { a: 'omega' }), at('q.pax.zip')))
const withSidecar = async (t, answer) => `${await web(t, at, (name) => name.endsWith('.opex') && answer())}/p.pax.zip`

t.test('a server without ranges still gives the name and the sidecar', async (t) => {
  const url = await withSidecar(t, () => [200, {}, fs.readFileSync(at('q.pax.zip.opex'))])
  t.match(codes(await verify(url)), ['CHECKSUM_MISMATCH'])
  await must(convert(`${await web(t, at)}/in/a`, at('lone.axf'), { plain: true }))
  t.match((await h.list(at('lone.axf'))).entries, [{ path: 'a' }])
})

t.test('a sidecar that is busy, forbidden, or a page that says it is not there', async (t) => {
  const busy = [[503, {}, '']]
  t.match(await verify(await withSidecar(t, () => busy.pop())), { ok: true })
  t.same(busy, [])
  const forbidden = await verify(await withSidecar(t, () => [403, {}, '']))
  t.match(forbidden, { ok: true, findings: [{ severity: 'warning', message: /403/ }] })
  const page = [200, { 'content-type': 'text/html' }, '<html><p>Not found</html>']
  t.match(await verify(await withSidecar(t, () => page)), { ok: true })
})

t.test('Retry-After is waited for', async (t) => {
  const asked = []
  const url = await web(t, at, () => (asked.push(Date.now()) === 1 ? [429, { 'retry-after': '2' }, ''] : undefined))
  await must(verify(`${url}/p.axf`))
  t.ok(asked[1] - asked[0] >= 1900)
})

t.test('Content-Encoding is undone, or refused', async (t) => {
  const encoded = (encoding) =>
    web(t, at, (_name, bytes) => bytes && [200, { 'content-encoding': encoding }, gzipSync(bytes)])
  await must(convert(`${await encoded('gzip')}/in/a`, at('plain.axf'), { plain: true }))
  await must(h.extract(at('plain.axf'), at('out')))
  t.equal(fs.readFileSync(at('out/a'), 'utf8'), 'alpha')
  t.match(await verify(`${await encoded('made-up')}/p.axf`), { ok: false, findings: [{ message: /Content-Encoding/ }] })
})

t.test('fragments at URLs', async (t) => {
  const { written } = await must(convert(makeTree(at('big'), { a: h.noise(50_000) }), at('f.axf'), { span: 40_000 }))
  const url = await web(t, at)
  const next = written.slice(1).map((path) => `${url}/${path.split('/').at(-1)}`)
  fs.copyFileSync(written[0], at('first.axf'))
  t.match(await verify(at('first.axf'), { next }), { ok: true, files: { verified: 1 } })
})

t.test('a file that has changed behind a cut is not spliced, even where no header shows it', async (t) => {
  const serving = async (...bodies) => {
    const server = createServer((_request, response) => {
      const body = bodies.shift()
      response.writeHead(200, { 'content-length': body.length })
      if (bodies.length > 0) response.write(body.subarray(0, 100_000), () => response.destroy())
      else response.end(body)
    })
    return convert(`http://127.0.0.1:${await listening(t, server)}/f`, at('cut.axf'), { plain: true, force: true })
  }
  t.same(codes(await serving(h.noise(2e5), h.noise(2e5))), [])
  t.same(codes(await serving(h.noise(2e5), h.noise(2e5, 1))), ['SOURCE_CHANGED'])
})

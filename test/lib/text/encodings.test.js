import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, digest, makeTree, scratch, verify } = h

const mets = (attributes, more = '') =>
  `<mets xmlns="http://www.loc.gov/METS/"><fileSec><fileGrp><file ID="f" ${attributes}><FLocat href="a"/></file>${more}</fileGrp></fileSec></mets>`
const MD5 = `CHECKSUMTYPE="MD5" CHECKSUM="${digest('md5', 'alpha')}"`

t.test('text that is not UTF-8 is never garbled in silence', async (t) => {
  const at = scratch(t)
  const stray = (text, rest) => Buffer.concat([Buffer.from(text), Buffer.from(rest, 'latin1')])
  // The name straddles a place where the parser cuts its input.
  const manifest = mets(MD5).replace('"a"', '"marée"')
  const padding = `<!--${' '.repeat(2 ** 20 - 8 - manifest.indexOf('é'))}-->`
  makeTree(at('p'), { 'METS.xml': stray(padding + manifest, '<!-- café -->'), marée: 'alpha' })
  t.match(await verify(at('p')), { ok: true, findings: [{ message: /not valid UTF-8/ }] })

  const definition = 'version: 1\nsource: p\nstages: [{ stage: amend, title: Архив }]\nsinks: [o.bag]\n'
  fs.writeFileSync(at('d.yaml'), stray(definition, '# café\n'))
  t.match(arcpipe(['run', 'd.yaml'], { cwd: at() }), { status: 0, stderr: /ENCODING_GUESSED: d.yaml/ })
  t.equal((await h.list(at('o.bag'))).title, 'Архив')

  fs.appendFileSync(at('o.bag/bag-info.txt'), stray('', 'External-Description: café\n'))
  t.match(await h.list(at('o.bag')), { summary: 'café', findings: [{ code: 'ENCODING_GUESSED' }] })
  t.match(h.shell("arcpipe convert p t.bag --title $'caf\\xe9'", at()), { status: 2, stderr: /not UTF-8/ })
})

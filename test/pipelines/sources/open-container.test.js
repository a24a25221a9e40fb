import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { codes, convert, digest, makeTree, must, scratch, verify } = h

t.test('a lone file, and a zip that is no PAX, are held against their OPEX sidecar', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { a: 'alpha' }), at('p.zip')))
  for (const path of [at('in/a'), at('p.zip')]) {
    const declare = (bytes) =>
      fs.writeFileSync(
        `${path}.opex`,
        `<OPEXMetadata><Transfer><Fixities><Fixity type="MD5" value="${digest('md5', bytes)}"/></Fixities></Transfer></OPEXMetadata>`,
      )
    declare(fs.readFileSync(path))
    t.match(await verify(path), { ok: true, files: { verified: 1 } })
    declare('another')
    t.same(codes(await convert(path, at('o.axf'))), ['CHECKSUM_MISMATCH'])
  }
})

import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { codes, convert, makeTree, must, scratch, verify } = h

t.test('a damaged mark does not hide the carried record', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: 'alpha' })
  const marks = [
    ['xfdu', 'xfdumanifest.xml', 'urn:x-arcpipe'],
    ['xfdu', 'xfdumanifest.xml', 'arcpipe-record-data'],
    ['mets', 'METS.xml', 'mlns:arcpipe'],
    ['pax', '3.xip', 'arcpipe:carried-record">\n        {'],
    ['axf', '', 'arcpipe carried record'],
  ]
  for (const [number, [format, manifest, mark]] of marks.entries()) {
    await must(convert(source, at(`${number}.${format}`)))
    h.flip(at(`${number}.${format}`, manifest), mark)
    t.same(codes(await verify(at(`${number}.${format}`))), ['RECORD_INVALID'], mark)
  }
  fs.copyFileSync(h.project('test/frozen/v1/damaged.tar'), at('damaged.tar'))
  h.flip(at('damaged.tar'), '"package"')
  t.same(codes(await convert(at('damaged.tar'), at('o.axf'))), ['RECORD_INVALID'])
})

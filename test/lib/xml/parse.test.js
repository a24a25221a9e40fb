import t from 'tap'
import { parseXml } from '#lib/xml/parse'
import { textTag } from '#lib/xml/write'

t.test('XML: what sax lets through is refused', async (t) => {
  const entity = '<!DOCTYPE a [<!ENTITY e SYSTEM "file:///etc/passwd">]><a>&e;</a>'
  for (const xml of ['', '<a/><b/>', '<a b="1" b="2"/>', '<a>\x01</a>', '<a>&copy;</a>', '<a><b></a>', '<a>', entity]) {
    t.throws(() => parseXml('f', [Buffer.from(xml)]), { code: 'XML_MALFORMED', path: 'f' }, JSON.stringify(xml))
  }
})

t.test('XML: the result does not depend on how the bytes are cut', async (t) => {
  const long = 'é'.repeat(100_000)
  const bytes = Buffer.from(`<a b="${long}" c="1\r\n2&#10;3"><!--${long}-->${long}\r\n<![CDATA[<&]]></a>`)
  for (const size of [1e9, 16384, 1001]) {
    const root = parseXml(
      'f',
      Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size)),
    )
    t.ok(root.attributes.b === long && root.rawText === `${long}\n<&`)
    t.equal(root.attributes.c, '1 2\n3')
  }
  const text = '</a>&"\r\n\t]]>'
  t.has(parseXml('f', [Buffer.from(textTag('a', text, { b: text }))]), { content: [text], attributes: { b: text } })
})

import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, convert, digest, edit, makeTree, must, scratch, verify } = h

t.test('an AXF object is held against itself, from a file as from a pipe', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { alpha: 'a', beta: 'b' }), at('o.axf')))
  const sound = fs.readFileSync(at('o.axf'))
  /** Edits the XML in the first container of a kind, keeping its length, and renews its checksum. */
  function edited(kind, from, to) {
    const object = Buffer.from(sound)
    const start = object.indexOf('<?xml', object.indexOf(`${kind}\0`))
    const xml = object.subarray(start, start + Number(object.readBigUInt64LE(start - 8)))
    xml.write(to, xml.indexOf(from))
    object.write(digest('sha256', xml), object.indexOf('SHA-256\0', start + xml.length) + 16, 'hex')
    return object
  }
  const cases = [
    ['AXF_OBJECT_HEADER', 'name="beta"', 'name="zeta"', 'error', /disagree|describes beta/],
    ['AXF_OBJECT_HEADER', 'Sequence>1', 'Sequence>0', 'error', /CollectedSetSequence/],
    ['AXF_FILE_FOOTER', '/alpha', '/omega', 'error', /describes omega/],
    ['AXF_OBJECT_FOOTER', 'Size>512', 'Size>999', 'warning', /ChunkSize of 999/],
    ['AXF_OBJECT_FOOTER', 'AXF" version="1', 'AXF" version="2', 'warning', /version 2\.0/],
    ['AXF_OBJECT_HEADER', '<ObjectName>in</ObjectName>', '<Vendor1234>in</Vendor1234>', 'warning', /<Vendor1234>/],
  ]
  for (const [kind, from, to, severity, message] of cases) {
    const input = edited(kind, from, to)
    fs.writeFileSync(at('x.axf'), input)
    for (const { findings } of [await verify(at('x.axf')), arcpipe(['verify', '-', '--json'], { input }).json])
      t.match(findings[0], { severity, message }, to)
  }
  edit(
    at('o.axf'),
    (text) => text.replace('AXF_OBJECT_FILE_PAYLOAD_STOP', 'AXF_OBJECT_METADATA'.padEnd(28, '\0')),
    'latin1',
  )
  edit(
    at('o.axf'),
    (text) => text.replace('AXF_OBJECT_FILE_PAYLOAD_STOP', 'AXF_OBJECT_METADATA'.padEnd(28, '\0')),
    'latin1',
  )
  t.match((await convert(at('o.axf'), at('copy.axf'))).findings, [{ message: /Generic Metadata.*nor carried/ }])
})

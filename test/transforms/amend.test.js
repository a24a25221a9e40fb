import * as fs from 'node:fs'
import t from 'tap'
import { arcpipe, list, makeTree, needs, prepare, scratch, verify, xmllint } from '../fixtures/helpers.js'

const FLAGS = `--owner 'Docks & Quays' --description 'Tide <logs>' --tag 'Contact-Name=Desk=1' --class-type Environment`

t.test("an owner, a description, tags and a class's type reach each format's own fields", async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { a: 'a' })
  prepare(`touch -d @1000000000 in/a; arcpipe convert in o.axf o.bag o.mets o.xfdu o.pax ${FLAGS}`, at())
  const expected = {
    'o.axf': ['<EntityName>Docks &amp; Quays<', '<ObjectDescription>Tide &lt;logs&gt;<'],
    'o.bag/bag-info.txt': [
      'Source-Organization: Docks & Quays\n',
      'Description: Tide <logs>\n',
      'Contact-Name: Desk=1\n',
    ],
    'o.mets/METS.xml': [
      '"IPOWNER"><name>Docks &amp; Quays<',
      '<dc:description>Tide &lt;logs&gt;<',
      'TYPE="Environment AIC"',
      'CREATED="2001-09-09T01:46:40Z"',
      '<premis:significantPropertiesType>owner<',
    ],
    'o.xfdu/xfdumanifest.xml': [
      'Owned by Docks &amp; Quays<',
      '<dc:description>Tide &lt;logs&gt;<',
      '"Environment AIC"',
    ],
    'o.pax.opex': ['Owned by Docks &amp; Quays<', 'Description>Tide &lt;logs&gt;<'],
  }
  for (const [name, texts] of Object.entries(expected))
    for (const text of texts) t.match(fs.readFileSync(at(name), 'utf8'), text, `${name}: ${text}`)
  for (const name of ['o.axf', 'o.bag', 'o.mets', 'o.xfdu', 'o.pax']) {
    const { owner, summary, tags, classType, metadata } = await list(at(name))
    t.same(
      [owner, summary, tags, classType, metadata, (await verify(at(name))).findings],
      ['Docks & Quays', 'Tide <logs>', [{ label: 'Contact-Name', value: 'Desk=1' }], 'Environment', [], []],
      name,
    )
  }
  t.test('validly', needs('xmllint', 'fixtures'), async (t) => {
    t.equal(xmllint('mets-with-extensions.xsd', at('o.mets/METS.xml')), 'valid')
    t.equal(xmllint('xfdu.xsd', at('o.xfdu/xfdumanifest.xml')), 'valid')
  })
})

t.test('a tag cannot forge another', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { a: 'a' })
  for (const tag of ['Payload-Oxum=1.1', 'a: b=c', 'a\nb=c', 'bare'])
    t.equal(arcpipe(['convert', source, at('o.bag'), '--tag', tag]).status, 2, tag)
  t.equal(arcpipe(['convert', source, at('o.bag'), '--tag', 'Note=x\nPayload-Oxum: 9.9']).status, 0)
  t.same(fs.readFileSync(at('o.bag/bag-info.txt'), 'utf8').match(/^Payload-Oxum.*/gm), ['Payload-Oxum: 1.1'])
})

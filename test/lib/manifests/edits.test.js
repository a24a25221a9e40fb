// What someone changes in a manifest of ours wins over the carried record.
import * as fs from 'node:fs'
import t from 'tap'
import { convert, list, makeTree, must, scratch } from '../../fixtures/helpers.js'

const ABOUT = { owner: 'Harbour Trust', description: 'Tides', tags: [{ label: 'Contact-Name', value: 'Desk 1' }] }

async function afterEditing(t, format, manifest, edit) {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { a: 'a' }), at(`o.${format}`), ABOUT))
  fs.writeFileSync(at(manifest), edit(fs.readFileSync(at(manifest), 'utf8')))
  fs.rmSync(at('o.bag/tagmanifest-sha256.txt'), { force: true })
  await must(convert(at(`o.${format}`), at('hop.axf')))
  await must(convert(at('hop.axf'), at('end.bag')))
  const info = fs.readFileSync(at('end.bag/bag-info.txt'), 'utf8').trim().split('\n')
  const { metadata } = await list(at('end.bag'))
  return { lines: info.filter((line) => !/^(Bag|Payload|Internal)/.test(line)), records: metadata.length }
}

const [OWNER, SUMMARY, CONTACT] = [
  'Source-Organization: Harbour Trust',
  'External-Description: Tides',
  'Contact-Name: Desk 1',
]

t.test("a bag's tags", async (t) => {
  const linesAfter = async (edit) => (await afterEditing(t, 'bag', 'o.bag/bag-info.txt', edit)).lines
  t.same(await linesAfter((text) => text.replace('Desk 1', 'Desk 2')), [OWNER, SUMMARY, 'Contact-Name: Desk 2'])
  t.same(await linesAfter((text) => `${text}Shelf: 7\n`), [OWNER, SUMMARY, CONTACT, 'Shelf: 7'])
  t.same(await linesAfter((text) => text.replace(`${CONTACT}\n`, '')), [OWNER, SUMMARY])
  t.same(await linesAfter((text) => text.replace('Trust', 'Board')), [
    'Source-Organization: Harbour Board',
    SUMMARY,
    CONTACT,
  ])
  t.same(await linesAfter((text) => `${text.trim().split('\n').sort().join('\r\n')}\r\n`), [OWNER, SUMMARY, CONTACT])
})

t.test('the description and the owner, where they are Dublin Core', async (t) => {
  const newOwner = { lines: ['Source-Organization: Harbour Board', SUMMARY, CONTACT] }
  const newSummary = { lines: [OWNER, 'External-Description: Waves', CONTACT], records: 0 }
  const ownerEdit = (text) => text.replace('Owned by Harbour Trust', 'Owned by Harbour Board')
  const summaryEdit = (text) => text.replace('>Tides<', '>Waves<')
  t.same(await afterEditing(t, 'mets', 'o.mets/METS.xml', summaryEdit), newSummary)
  const inXfdu = (edit) => afterEditing(t, 'xfdu', 'o.xfdu/xfdumanifest.xml', edit)
  t.same(await inXfdu(summaryEdit), newSummary)
  t.same(await inXfdu((text) => text.replace('textInfo="Tides"', 'textInfo="Waves"')), newSummary)
  t.same(await inXfdu(ownerEdit), { ...newOwner, records: 0 })
  t.same((await afterEditing(t, 'pax', 'o.pax.opex', ownerEdit)).lines, newOwner.lines)

  const extended = (text) => summaryEdit(text).replace('<dc:description>', '<dc:date>1970</dc:date>$&')
  t.same(await afterEditing(t, 'mets', 'o.mets/METS.xml', extended), { ...newSummary, records: 1 })
})

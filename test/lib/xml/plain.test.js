import * as fs from 'node:fs'
import t from 'tap'
import { parseXml } from '#lib/xml/parse'
import { mutate, randomFrom } from '../../../fuzz/mutate.js'
import { SAMPLE } from '../../fixtures/helpers.js'

const tree = ({ qualifiedName, attributes, ...element }, whole) => [
  qualifiedName,
  attributes,
  whole.rawText,
  element.content.filter((it) => it.name).map((it) => tree(it, it)),
]

function outcome(chunks) {
  try {
    const root = parseXml('x', chunks)
    return JSON.stringify(tree(root, root))
  } catch ({ code }) {
    return code
  }
}

t.test('the short cut for plain elements gives what sax does', async (t) => {
  // Fed a byte at a time, no element is ever at hand whole. The first 256 bytes are gathered, so they are a comment.
  const seed = Buffer.from(
    `<!--${' '.repeat(256)}-->${String(fs.readFileSync(`${SAMPLE}/xfdumanifest.xml`)).replace(/<\?.*/, '')}`,
  )
  const outcomes = Array.from({ length: 400 }, (_, number) => {
    const bytes = mutate(seed, randomFrom(number), true)
    return [outcome([bytes]), outcome(Array.from(bytes, (byte) => Buffer.of(byte)))]
  })
  t.same(
    outcomes.filter(([fast, slow]) => fast !== slow),
    [],
  )
  t.ok(outcomes.filter(([it]) => it.startsWith('[')).length > 100)
  t.throws(() => parseXml('x', [Buffer.from('<a><b>\n\n<c d="1"/></b>\n<b></a>')]), /line 4/)
})

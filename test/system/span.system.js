import * as fs from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import {
  axfCheck,
  convert,
  digest,
  extract,
  fixture,
  makeTree,
  must,
  needs,
  noise,
  scratch,
  snapshot,
} from '../fixtures/helpers.js'

t.test('a span may fall at every kind of boundary', async (t) => {
  const at = scratch(t)
  const kinds = new Set()
  let runs = 0
  const sizes = fc.array(fc.constantFrom(0, 1, 511, 512, 513, 1024, 3000, 9000), { minLength: 1, maxLength: 8 })
  const property = fc.asyncProperty(
    sizes,
    fc.nat(4000),
    fc.constantFrom(512, 512, 100, 1),
    async (lengths, extra, chunkSize) => {
      const own = (name = '') => at(`${runs}`, name)
      runs++
      makeTree(own('in'), Object.fromEntries(lengths.map((length, number) => [`f${number}`, noise(length, number)])))
      const [refusal] = (await convert(own('in'), own('o.axf'), { span: 100, chunkSize })).findings
      const span = Number(/needs (\d+)/.exec(refusal.message)[1]) + extra
      const { written } = await must(convert(own('in'), own('o.axf'), { span, chunkSize }))
      for (const path of written) {
        if (fs.statSync(path).size > span) throw new Error(`${path} is too long`)
        const [, offset, name] =
          /<SpannedFileOffset>(\d+)<.*?<FilePath>\/f(\d)<.*<\/ObjectFragmentFooter>/.exec(
            fs.readFileSync(path, 'latin1'),
          ) ?? []
        if (name)
          kinds.add(
            lengths[name] === 0
              ? 'at an empty file'
              : offset === '0'
                ? 'before a file'
                : +offset === lengths[name]
                  ? 'before the footer'
                  : 'inside a file',
          )
      }
      if (!needs('python3').skip && axfCheck(...written).stderr) throw new Error(axfCheck(...written).stderr)
      await must(extract(written.at(-1), own('out')))
      return JSON.stringify(snapshot(own('out'))) === JSON.stringify(snapshot(own('in')))
    },
  )
  await t.resolves(fc.assert(property, { seed: 8, numRuns: 40, endOnFailure: true }))
  t.same([...kinds].sort(), ['at an empty file', 'before a file', 'before the footer', 'inside a file'])
})

t.test("another implementation's spanned objects extract", needs('fixtures'), async (t) => {
  const expected = Object.values(JSON.parse(fs.readFileSync(fixture('corpus/axf/expected.json'))))
  for (const { parts, files } of expected.filter(({ parts }) => parts.length > 1)) {
    const at = scratch(t)
    const [first, ...next] = parts.map((name) => (name.endsWith('.tap') ? 'tape:' : '') + fixture('corpus/axf', name))
    await must(extract(first, at('out'), first.startsWith('tape:') ? { next } : {}))
    for (const [path, { sha256 }] of Object.entries(files))
      t.equal(digest('sha256', fs.readFileSync(at('out', path))), sha256, path)
  }
})

import * as arc from 'arcpipe'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const { makeTree, must, SAMPLE, scratch } = h

t.test('a filtered package gets a manifest that is true of it', async (t) => {
  const at = scratch(t)
  await arc.convert(SAMPLE, at('part.xfdu'), { exclude: ['day-2.csv'] })
  t.match(await arc.verify(at('part.xfdu')), { ok: true, files: { missing: 0 } })
})

t.test(
  'what is excluded is never opened',
  { skip: process.getuid() !== 0 && 'needs root, to be another user' },
  async (t) => {
    const at = scratch(t)
    makeTree(at('in'), { a: 'alpha', 'secret.xml': '<a/>', 'lost+found/1': 'x' })
    await must(h.convert(makeTree(at('plain'), { a: 'alpha' }), at('in.bag')))
    h.prepare('mkdir in.bag/lost+found; chmod 777 .; chmod 700 in/secret.xml in*/lost+found', at())
    const asNobody = (...args) => {
      const [source, destination, ...flags] = args
      process.seteuid(65534)
      return h.convert(at(source), at(destination), { exclude: flags }).finally(() => process.seteuid(0))
    }
    await must(h.convert(at('in'), at('loaded.axf'), { exclude: ['none'] }))

    t.same(
      h.codes(await asNobody('in', 'o.axf', 'secret.xml')),
      ['READ_FAILED'],
      'a folder that is wanted, and unreadable',
    )
    t.same(h.codes(await asNobody('in', 'o.axf', 'lost+found')), ['READ_FAILED'], 'and a file')
    t.match(await asNobody('in', 'o.axf', 'secret.xml', 'lost+found'), { ok: true, files: { total: 1 } })
    t.match(await asNobody('in.bag', 'bag.axf', 'lost+found'), { ok: true, files: { verified: 1 } })
  },
)

t.test('a file that is missing, and left out, is not missed', async (t) => {
  const at = scratch(t)
  await must(h.convert(makeTree(at('in'), { a: 'alpha', b: 'beta' }), at('in.bag')))
  h.prepare('rm in.bag/data/b', at())
  t.match(await h.convert(at('in.bag'), at('o.axf'), { exclude: ['b'] }), { ok: true, files: { total: 1 } })
})

t.test("a glob means the content's own paths, wherever a package stores them", async (t) => {
  const at = scratch(t)
  await must(h.convert(makeTree(at('in'), { a: 'alpha', 'data/b': 'beta' }), at('in.bag')))
  t.match(await h.convert(at('in.bag'), at('o.axf'), { exclude: ['data'] }), {
    ok: true,
    files: { total: 1, verified: 1 },
  })
})

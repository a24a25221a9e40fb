import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import { codes, convert, makeTree, must, scratch, verify } from '../../fixtures/helpers.js'
import { fill, namesOn, prepareMedium } from '../../fixtures/media.js'

t.test('a folder has one true index, of its subfolders too', async (t) => {
  const at = scratch(t)
  const indices = (folder) => fs.readdirSync(at(folder), { recursive: true }).filter((name) => name.endsWith('.axfi'))
  const { uuid } = await prepareMedium(`${at('disk')}/`, { label: 'DISK' })
  const counted = () => /<ObjectCount>(\d+)/.exec(fs.readFileSync(at(`disk/${uuid}.axfi`), 'latin1'))[1]
  await fill(at, at('disk'), ['a'])
  fs.mkdirSync(at('disk/2015'))
  await must(convert(makeTree(at('deep'), { d: 'd' }), at('disk/2015/deep.axf')))
  fs.copyFileSync(at(`disk/${uuid}.axfi`), at('disk/2015/old.axfi'))
  fs.renameSync(at(`disk/${uuid}.axfi`), at('disk/INDEX.axfi'))

  await fill(at, at('disk'), ['b'])
  t.same([indices('disk'), counted(), (await namesOn(at('disk'))).sort()], [[`${uuid}.axfi`], '3', ['a', 'b', 'deep']])
  await arc.batch([makeTree(at('c'), { c: 'c' })], { to: 'axf', out: at('disk') })
  t.same([counted(), fs.existsSync(at('disk/c.axf'))], ['4', true])

  await prepareMedium(`${at('other')}/`, { label: 'OTHER' })
  fs.writeFileSync(at('disk/readme.txt'), 'no object')
  const copy = await must(convert(at('disk'), at('other'), { all: true }))
  t.same([codes(copy, 'warning'), (await namesOn(at('other'))).length], [['ENTRY_SKIPPED'], 4])

  fs.copyFileSync(at('other', indices('other')[0]), at('disk/foreign.axfi'))
  t.same(codes(await convert(at('a'), at('disk')), 'warning'), ['MEDIUM_IRREGULAR'])
  t.ok(fs.existsSync(at('disk/foreign.axfi')), "another medium's index is kept")
  fs.rmSync(at('disk/c.axf'))
  t.match((await verify(at('disk'))).findings, [{ message: /index had the object c / }, { severity: 'error' }])
  await arc.indexTape(at('disk'), { onFinding() {} })
  t.ok((await verify(at('disk'))).ok)
  fs.writeFileSync(at('disk/2015/junk.axf'), 'junk')
  t.same(codes(await verify(at('disk'))), ['CONTAINER_DAMAGED'])
})

import * as fs from 'node:fs'
import t from 'tap'
import { killWriter, listMedium, prepareMedium } from '../../fixtures/media.js'
import { axfCheck, needs, prepare, scratch } from '../../fixtures/helpers.js'
import { mediumContract } from '../../fixtures/medium-contract.js'

t.test('the contract, on tape images', async (t) => {
  const at = scratch(t)
  await mediumContract(t, [`tape:${at('1.tap')}`, `tape:${at('2.tap')}`], { capacity: 6 * 2 ** 20, tear: killWriter })
  t.test('and the independent checker agrees', needs('python3'), async (t) => {
    const { stdout, stderr } = axfCheck('--tape', at('1.tap'), at('2.tap'))
    t.same(stdout ? JSON.parse(stdout).map(({ name }) => name) : stderr, ['tide-gauge', 'small', 'large', 'tide-gauge'])
  })
})

t.test('the contract, on block devices', async (t) => {
  const at = scratch(t)
  prepare('truncate -s 6M 1.img 2.img', at())
  await mediumContract(t, [`block:${at('1.img')}`, `block:${at('2.img')}`], { tear: killWriter })
  await prepareMedium(`block:${at('1.img')}`, { label: 'AGAIN', blockSize: 65536, force: true })
  t.same((await listMedium(`block:${at('1.img')}`)).objects, [], 'what an earlier life left on the disk is not listed')
})

t.test('the contract, on folders', async (t) => {
  const at = scratch(t)
  await mediumContract(t, [at('1'), at('2')], { capacity: 6 * 2 ** 20, tear: killWriter })
  t.same(
    fs
      .readdirSync(at('2'))
      .map((name) => name.slice(36))
      .sort(),
    ['.2.axf', '.axf', '.axfi', '.axfm'],
  )
})

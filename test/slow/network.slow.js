import * as fs from 'node:fs'
import t from 'tap'
import { survivesBreaks } from '../fixtures/bad-link.js'
import { makeTree, noise, scratch, start } from '../fixtures/helpers.js'
import { receiver } from '../fixtures/network.js'

survivesBreaks(t, 2 ** 30, 0.1)

t.test('twenty senders at once', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), { 'a.bin': noise(64 * 2 ** 20) })
  const { url, pid } = await receiver(t, at)
  const send = (_, number) => start(['send', source, url, '--token-file', at('token'), '--name', `p${number}`]).ended
  const results = await Promise.all(Array.from({ length: 20 }, send))
  t.same(
    results.map(({ status }) => status),
    Array(20).fill(0),
  )
  t.equal(fs.readdirSync(at('inbox')).length, 21)
  t.comment(`receiver: ${/VmHWM.*/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))}`)
})

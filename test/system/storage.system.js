// Shares, slow disks and mounted tapes, as a FUSE file system imitates them.
import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../fixtures/helpers.js'

const RIG = h.project('test/fixtures/slow-folder/with-slow-folder.sh')
const at = h.scratch(t)
const options = { skip: h.tool(RIG, [at(), 'true']).status !== 0 && 'needs root, gcc and FUSE' }

/** Runs the command with `$SLOW` as the folder, and gives the calls that reached it. */
function callsOf(folder, settings, words) {
  fs.rmSync(at('calls'), { force: true })
  h.prepare(
    `CALLS_LOG=${at('calls')} ${settings} ${RIG} ${folder} sh -c '${process.execPath} ${h.COMMAND} ${words}'`,
    at(),
  )
  return Array.from(
    fs.readFileSync(at('calls'), 'utf8').matchAll(/^(\w+) (\d+) \/(.*)$/gm),
    ([, call, waiting, path]) => ({
      call,
      path,
      waiting: Number(waiting),
    }),
  )
}

const mostAtOnce = (calls) => 1 + Math.max(...calls.map(({ waiting }) => waiting))
const visits = (calls) =>
  calls
    .filter(({ call }) => call === 'read')
    .map(({ path }) => path)
    .filter((path, number, all) => path !== all[number - 1])

t.test('a share has many calls in flight, and each file is flushed', options, async (t) => {
  const files = Array.from({ length: 1500 }, (_, number) => [`d${number % 50}/${number}.bin`, h.noise(100, number)])
  h.makeTree(at('share/in'), Object.fromEntries(files))
  t.ok(mostAtOnce(callsOf('share', 'DELAY_US=20000', 'convert $SLOW/in p.axf')) > 12)
  const calls = callsOf('share', 'DELAY_US=5000', 'extract p.axf $SLOW/out')
  t.ok(mostAtOnce(calls) > 12)
  t.equal(new Set(calls.filter(({ call }) => call === 'flush').map(({ path }) => path)).size, files.length)
  t.same(h.snapshot(at('share/out')), h.snapshot(at('share/in')))
  t.equal(mostAtOnce(callsOf('share', '', 'convert $SLOW/in/d1 one.axf --concurrency 1')), 1)
})

const large = (names) => Object.fromEntries(names.map((name) => [name, h.noise(6 * 2 ** 20, name)]))

t.test('slow storage is not made to seek between large files', options, async (t) => {
  h.makeTree(at('disk'), large(['a.bin', 'b.bin', 'c.bin', 'd.bin']))
  // Each file must take longer than a thread does to start, or no two would be read at once anyway.
  const slow = 'READ_DELAY_US=100000'
  t.equal(visits(callsOf('disk', slow, 'convert $SLOW disk.axf')).length, 4)
  t.ok(visits(callsOf('disk', slow, 'convert $SLOW array.axf --concurrency 4')).length > 4)
})

t.test('a mounted tape is read in its own order', { skip: options.skip || h.needs('getfattr').skip }, async (t) => {
  const order = ['z/é "1".bin', 'a.bin', 'z/back\\slash.bin', 'y/small.bin', 'b.bin', 'a/small.bin']
  h.makeTree(at('tape'), { ...large(order), 'y/small.bin': 'one', 'a/small.bin': 'two', none: '' })
  order.forEach((path, number) => fs.utimesSync(at('tape', path), 0, 8 + number))
  t.same(visits(callsOf('tape', 'AS_TAPE=1', 'convert $SLOW tape.axf')), order)
  await h.must(h.extract(at('tape.axf'), at('back')))
  t.same(h.snapshot(at('back')), h.snapshot(at('tape')))
  t.equal(h.axfCheck(at('tape.axf')).status, 0)
})

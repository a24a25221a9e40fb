import * as fs from 'node:fs'
import t from 'tap'
import {
  arcpipe,
  COMMAND,
  codes,
  contents,
  convert,
  makeTree,
  must,
  needs,
  noise,
  SAMPLE,
  scratch,
  shell,
  start,
  until,
} from '../fixtures/helpers.js'

t.test('a pipe carries AXF, and the JSON report then goes to standard error', async (t) => {
  const at = scratch(t)
  const { status, stdout } = shell(`arcpipe convert "${SAMPLE}" - --json 2>report | arcpipe verify -`, at())
  t.match({ status, stdout }, { status: 0, stdout: /tide-gauge \(axf\) is sound: 4 files \(4 verified\)/ })
  t.has(JSON.parse(fs.readFileSync(at('report'))), {
    ok: true,
    format: 'xfdu',
    files: { total: 4, verified: 2, unchecked: 2 },
    written: ['-'],
  })
  t.equal(
    shell(
      `arcpipe convert "${SAMPLE}" - -q | gzip | arcpipe verify -; arcpipe convert "${SAMPLE}" - --to bag.tar.gz | arcpipe verify /dev/stdin`,
    ).status,
    0,
  )
})

t.test('each failure has its status, its code and one line', async (t) => {
  const at = scratch(t)
  makeTree(at(), { 'plain/a': 'a', 'taken.axf': 'precious', 'text.txt': 'text' })
  const cases = [
    [1, 'NOTHING_TO_VERIFY', 'verify plain'],
    [1, 'SOURCE_UNRECOGNISED', 'list text.txt'],
    [2, 'SOURCE_NOT_FOUND', 'verify absent'],
    [2, 'USAGE', 'convert plain out'],
    [2, 'USAGE', 'convert plain o.axf --checksum sha9'],
    [2, 'USAGE', 'convert plain o.axf --chunk-size 0'],
    [2, 'USAGE', 'convert plain - --to bag'],
    [2, 'USAGE', 'convert plain absent/o.axf'],
    [2, 'USAGE', 'verify plain --strikt'],
    [2, 'PATH_NOT_FOUND', 'extract plain out b'],
    [2, 'DESTINATION_EXISTS', 'convert plain new.axf taken.axf'],
    [2, 'DESTINATION_OVERLAPS', 'convert plain plain/o.axf'],
    [2, 'DESTINATION_OVERLAPS', 'convert plain . --to bag --force'],
    [2, 'DESTINATION_OVERLAPS', 'convert taken.axf ./taken.axf --force'],
    [3, 'WRITE_FAILED', 'convert plain new.axf /dev/full'],
  ]
  const before = contents(at())
  for (const [status, code, line] of cases) {
    t.match(arcpipe(line.split(' '), { cwd: at() }), { status, stderr: new RegExp(`^error ${code}: .+\n$`) }, line)
  }
  t.same(contents(at()), before, 'and leaves nothing behind')
  t.has(arcpipe(['convert', '--json'], { cwd: at() }), {
    status: 2,
    json: { ok: false, findings: [{ code: 'USAGE' }] },
  })
})

t.test('--dry-run, --force and --strict', async (t) => {
  const at = scratch(t)
  t.match(arcpipe(['convert', SAMPLE, at('o.xfdu'), '--dry-run']), {
    status: 0,
    stdout: /check-fixity[^]*repackage.*o\.xfdu/,
  })
  t.same(fs.readdirSync(at()), [])
  makeTree(at('o.xfdu'), { stale: '' })
  t.equal(arcpipe(['convert', SAMPLE, at('o.xfdu'), '--force']).status, 0)
  t.same(contents(at('o.xfdu')), contents(SAMPLE))
  t.same(fs.readdirSync(at()), ['o.xfdu'])
  makeTree(at('o.xfdu'), { stray: '' })
  t.same(
    [[], ['--strict']].map((flags) => arcpipe(['verify', at('o.xfdu'), ...flags]).status),
    [0, 1],
  )
})

t.test('extract adds to a folder, and replaces nothing unasked', async (t) => {
  const at = scratch(t)
  await must(convert(SAMPLE, at('o.axf')))
  makeTree(at(), { 'out/data/day-1.csv': 'mine', 'out/keep': 'keep', 'elsewhere/': '' })
  const extract = (...args) => arcpipe(['extract', 'o.axf', 'out', '--json', ...args], { cwd: at() }).json
  t.same(codes(extract()), ['DESTINATION_EXISTS'])
  t.ok(extract('./data/day-2.csv').ok)
  t.equal(fs.readFileSync(at('out/data/day-1.csv'), 'utf8'), 'mine')
  fs.symlinkSync('../elsewhere', at('out/support'))
  t.same(
    [codes(extract('--force')), fs.readdirSync(at('elsewhere'))],
    [['DESTINATION_EXISTS'], []],
    'not through a link',
  )
  fs.rmSync(at('out/support'))
  t.ok(extract('--force').ok)
  t.same(contents(at('out')), { ...contents(SAMPLE), keep: contents(at('out')).keep })
})

t.test('names with terminal escapes stay text', async (t) => {
  const folder = makeTree(scratch(t)('in'), { '\x1b[2J\x9b\u202e': '' })
  t.match(arcpipe(['list', folder]).stdout, '\\x1b[2J\\u009b\\u202e')
  const { stdout, json } = arcpipe(['list', folder, '--json'])
  t.notMatch(stdout, /[^\n -~]/)
  t.equal(json.entries[0].path, '\x1b[2J\x9b\u202e')
})

t.test('every command has help with examples', async (t) => {
  const commands = arcpipe(['--help'])
    .stdout.split('Commands:')[1]
    .match(/(?<=^ {2})(?!help)\w+/gm)
  t.ok(commands.length >= 4)
  for (const command of commands)
    t.match(arcpipe(['help', command]), { status: 0, stdout: /Examples:\n.*arcpipe / }, command)
})

t.test('a signal ends a stalled job, and leaves nothing', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('in'), { big: noise(20e6) }), at('o.axf')))
  fs.mkdirSync(at('out'))
  for (const signal of ['SIGINT', 'SIGTERM']) {
    const reader = start(['convert', '-', at('out/a.pax.zip'), at('out/b.bag')])
    reader.stdin.write(fs.readFileSync(at('o.axf')).subarray(0, 10e6))
    await until(() => fs.readdirSync(at('out')).length === 2)
    reader.kill(signal)
    t.match(await reader.ended, { signal, stderr: /INTERRUPTED/ }, 'on a stalled source')
    t.same(fs.readdirSync(at('out')), [])
  }
  const writer = start(['convert', at('in'), '-', at('out/c.axf')])
  await new Promise((resolve) => writer.stdout.once('readable', resolve))
  writer.kill('SIGINT')
  await new Promise((resolve) => writer.once('exit', resolve))
  writer.stdout.destroy()
  t.same([(await writer.ended).signal, fs.readdirSync(at('out'))], ['SIGINT', []], 'on a stalled reader')
  t.match(shell('arcpipe convert in - | head -c 1 >/dev/null', at()), { status: 3, stderr: /closed the pipe/ })
})

t.test('a terminal gets a progress bar with the rate and the time left', needs('script'), async (t) => {
  const at = scratch(t)
  makeTree(at('in'), { big: noise(60e6) })
  const slowly = 'for i in 1 2 3 4 5 6; do sleep 0.3; head -c 9000000 >/dev/null; done; cat >/dev/null'
  fs.writeFileSync(at('job.sh'), `"${process.execPath}" "${COMMAND}" convert in - | (${slowly})`)
  t.match(shell('script -qec "sh job.sh" /dev/null', at()).stdout, /\d+% .* of 57\.2 MiB .*iB\/s +\d+s left/)
})

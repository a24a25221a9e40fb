// node scripts/test.js PATTERN [SECONDS]: runs the test files whose paths end so, and prints TAP without the lines that passed.
// tap's own runner gives each file its loaders, for TypeScript, mocks and coverage. We use none, and they double the time.
import { readdirSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { PassThrough } from 'node:stream'
import t from 'tap'

const [pattern, seconds = 600] = process.argv.slice(2)
const files = readdirSync('test', { recursive: true }).filter((name) => new RegExp(`(${pattern})$`).test(name))
if (files.length === 0) throw new Error(`no test file ends in ${pattern}`)

const PASSED = /^\s*$|^\s*# Subtest|^\s+(ok (?!.*# SKIP)|1\.\.\d|# time=)/
createInterface({ input: t.pipe(new PassThrough()) }).on('line', (line) => PASSED.test(line) || console.log(line))

// With its output piped, tap ends only by a plan, and leaves the exit status to us.
process.exitCode = 1
t.on('complete', ({ ok }) => (process.exitCode = ok ? 0 : 1))
t.plan(files.length)
t.jobs = 2
t.setTimeout(0)
for (const file of files.sort().map((name) => `test/${name}`)) {
  const args = ['-u', 'NODE_OPTIONS', `TAP_TIMEOUT=${seconds}`, process.execPath, file]
  t.spawn('env', args, { buffered: true, timeout: seconds * 1000 }, file)
}

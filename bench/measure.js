// Runs shell commands side by side in the work folder.
import { spawnSync } from 'node:child_process'
import * as fs from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const project = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
export const work = fs.mkdtempSync(join(process.env.BENCH_FOLDER ?? '/dev/shm', 'arcpipe-bench-'))
export const at = (...path) => join(work, ...path)
export const RUNS = Number(process.env.BENCH_RUNS ?? 5)

fs.mkdirSync(at('bin'))
fs.symlinkSync(project('dist/bin/arcpipe.js'), at('bin/arcpipe'))
fs.chmodSync(at('bin/arcpipe'), 0o755)
process.on('exit', () => fs.rmSync(work, { recursive: true, force: true })).on('SIGINT', () => process.exit(130))

// Node reads the certificates that this variable names at every start, which would flatter the start-up figure.
const env = { ...process.env, PATH: `${at('bin')}:${process.env.PATH}`, NODE_EXTRA_CA_CERTS: undefined }

/** Gives the seconds that it took, or that it has noted in the file `clock`; and the peak memory of its largest process in MB. */
export function sh(script, expected = 0) {
  const start = performance.now()
  const args = ['-f', '%M', '-o', at('memory'), 'bash', '-eo', 'pipefail', '-c', script]
  const { status, stdout, stderr } = spawnSync('time', args, { cwd: work, env, encoding: 'utf8', maxBuffer: 2 ** 30 })
  const [from, to] = fs.existsSync(at('clock')) ? fs.readFileSync(at('clock'), 'utf8').split(' ') : []
  const seconds = to ? to - from : (performance.now() - start) / 1000
  fs.rmSync(at('clock'), { force: true })
  if (status !== expected) throw new Error(`${script}: status ${status}\n${stderr}`)
  return { seconds, megabytes: (fs.readFileSync(at('memory'), 'utf8').trim().split('\n').at(-1) * 1024) / 1e6, stdout }
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/** Runs each script by turns, with `out` empty before each. `check` must hold of what the first one makes. */
export function race(scripts, { check, before = '', runs = RUNS, expected } = {}) {
  const results = scripts.map(() => [])
  for (let run = 0; run < runs; run++) {
    scripts.forEach((script, number) => {
      sh(`rm -rf out; mkdir out; ${before}`)
      results[number].push(sh(script, expected))
      if (run === 0 && number === 0 && check) sh(check)
    })
  }
  sh('rm -rf out')
  return results.map((all) => ({
    seconds: median(all.map(({ seconds }) => seconds)),
    megabytes: Math.max(...all.map(({ megabytes }) => megabytes)),
  }))
}

export const row = (...cells) => console.log(`| ${cells.join(' | ')} |`)
export const heading = (...cells) => (console.log(), row(...cells), row(...cells.map(() => '---')))
export const s = ({ seconds }) => `${seconds.toFixed(2)} s`
export const mb = ({ megabytes }) => `${Math.round(megabytes)} MB`

// Runs the examples of each page in order, as a reader would.
import { execFile } from 'node:child_process'
import * as fs from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { makeTree, needs, noise, project, scratch, COMMAND } from '../fixtures/helpers.js'
import { bucket } from '../fixtures/s3.js'

/** Not at once, since the bucket is served from this process. */
const tool = (name, args, options) =>
  new Promise((resolve) => {
    execFile(name, args, options, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ).stdin.end()
  })

const untimed = (text) => text.replace(/ in [\d.]+ s/g, '').trim()

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...fs.readdirSync(project('docs'), { recursive: true }).map((it) => `docs/${it}`),
]

for (const page of pages.filter((it) => it.endsWith('.md'))) {
  const text = fs.readFileSync(project(page), 'utf8')
  t.test(
    page,
    needs(...['openssl', 'age', 'curl'].filter((it) => text.includes(`\n${it} `) || text.includes(`| ${it} `))),
    async (t) => {
      const links = Array.from(text.matchAll(/\]\((?!https:)([^)#]+)/g), ([, link]) => link)
      t.same(
        links.filter((link) => !fs.existsSync(project(join(dirname(page), link)))),
        [],
        'its links lead somewhere',
      )

      if (text.includes('s3://vault')) await bucket(t, 'vault')
      const at = scratch(t)
      const scans = {
        'box-1/page-1.tif': noise(150_000),
        'box-1/page-1.jpg': noise(9000, 1),
        'box-2/page-2.tif': noise(150_000, 2),
      }
      makeTree(at('scans'), scans)
      fs.cpSync(project('samples'), at('samples'), { recursive: true })
      fs.mkdirSync(at('node_modules'))
      fs.symlinkSync(project(), at('node_modules/arcpipe'))
      fs.symlinkSync(project('node_modules/it-pipe'), at('node_modules/it-pipe'))
      fs.writeFileSync(at('arcpipe'), `#!/bin/sh\nexec "${process.execPath}" "${COMMAND}" "$@"\n`, { mode: 0o755 })
      const options = { cwd: at(), env: { ...process.env, PATH: `${at()}:${process.env.PATH}` }, timeout: 60_000 }
      for (const [, language, code] of text.matchAll(/^```(sh|js)\n([^]*?)^```/gm)) {
        const { status, stderr } = await (language === 'sh'
          ? tool('bash', ['-eo', 'pipefail', '-c', code], options)
          : tool(process.execPath, ['--input-type=module', '-e', code], options))
        t.equal(status, 0, code.split('\n')[0], { stderr })
      }
      for (const [, command, shown] of text.matchAll(/^\$ (.*)\n((?:[^$`\n].*\n)*)/gm))
        t.equal(untimed((await tool('bash', ['-c', `exec 2>&1; ${command}`], options)).stdout), untimed(shown), command)
    },
  )
}

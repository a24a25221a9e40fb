// Runs the examples of each page in order, as a reader would.
import * as fs from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { makeTree, needs, noise, project, scratch, tool, COMMAND } from '../fixtures/helpers.js'

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...fs.readdirSync(project('docs'), { recursive: true }).map((it) => `docs/${it}`),
]

for (const page of pages.filter((it) => it.endsWith('.md'))) {
  const text = fs.readFileSync(project(page), 'utf8')
  t.test(page, text.includes('openssl') ? needs('openssl') : {}, async (t) => {
    const links = Array.from(text.matchAll(/\]\(([^)#]+)/g), ([, link]) => link)
    t.same(
      links.filter((link) => !fs.existsSync(project(join(dirname(page), link)))),
      [],
      'its links lead somewhere',
    )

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
      const { status, stderr } =
        language === 'sh'
          ? tool('bash', ['-eo', 'pipefail', '-c', code], options)
          : tool(process.execPath, ['--input-type=module', '-e', code], options)
      t.equal(status, 0, code.split('\n')[0], { stderr })
    }
  })
}

import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../../fixtures/helpers.js'

const { arcpipe, axfCheck, contents, makeTree, needs, noise, project, SAMPLE, scratch, tool } = h
const FILES = { 'a.txt': 'alpha', 'd/b.bin': noise(90_000), 'd/none': '', 'e/': '' }
const set = (values) => Object.entries(values).flatMap(([key, value]) => ['--set', `${key}=${value}`])

t.test('the three spelled-out AXF writers', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('in'), FILES)
  const ways = {
    yaml: (destination) =>
      arcpipe(['run', project('samples/spelled-out.yaml'), ...set({ source, destination, size: 40960 })]),
    pipe: (destination) => tool(process.execPath, [project('samples/it-pipe.js'), source, destination, '40960']),
    web: (destination) => tool(process.execPath, [project('samples/web-streams.js'), source, destination, '40960']),
  }
  for (const [name, write] of Object.entries(ways)) {
    t.match(write(at(`${name}.axf`)), { status: 0 })
    const fragments = fs
      .readdirSync(at())
      .filter((it) => it.startsWith(`${name}.`))
      .map((it) => at(it))
    t.ok(fragments.length > 2)
    await h.must(h.extract(fragments[0], at(`out-${name}`), { next: fragments.slice(1) }))
    t.same(contents(at(`out-${name}`)), contents(source))
    t.test(`${name} passes the independent checker`, needs('python3'), async (t) =>
      t.match(axfCheck(...fragments), { status: 0 }),
    )
  }
})

t.test('each built-in definition', async (t) => {
  const at = scratch(t)
  t.same(arcpipe(['run']).stdout.match(/^[a-z-]+/gm), ['audit', 'socket-to-tape', 'transcode', 'two-tapes'])
  const run = (name, values) => arcpipe(['run', name, '--json', ...set(values)]).json
  t.ok(run('transcode', { source: SAMPLE, destination: at('a.pax.zip') }).ok)
  t.match(run('audit', { source: at('a.pax.zip') }), { ok: true, format: 'pax', files: { verified: 4 } })
  h.flip(at('a.pax.zip'), fs.readFileSync(`${SAMPLE}/data/day-1.csv`))
  t.match(run('audit', { source: at('a.pax.zip') }), { ok: false, files: { mismatched: 1 } })

  const [first, second, third] = ['1', '2', '3'].map((name) => `tape:${at(`${name}.tap`)}`)
  for (const tape of [first, second, third]) h.prepare(`arcpipe tape prepare ${tape} --label T --block-size 4096`)
  t.ok(run('two-tapes', { source: SAMPLE, first, second }).ok)
  const uuids = [first, second].map((tape) => arcpipe(['list', tape, '--object', 'tide-gauge', '--json']).json.uuid)
  t.match(uuids[0], /^[0-9a-f-]{36}$/)
  t.equal(uuids[0], uuids[1])

  const listener = h.start(['run', 'socket-to-tape', ...set({ listen: 'tcp-listen://127.0.0.1:0', tape: third })])
  const [, port] = await h.until(() => /127\.0\.0\.1:([1-9]\d*)/.exec(listener.said()))
  await h.must(h.convert(SAMPLE, `tcp://127.0.0.1:${port}`))
  t.equal((await listener.ended).status, 0)
  t.match(await h.verify(third), { ok: true, files: { verified: 4 } })
})

t.test('a fault in a definition is named with its line, before anything moves', async (t) => {
  const at = scratch(t)
  const head = `version: 1\nsource: ${SAMPLE}\n`
  const sink = `sinks: [${at('o.axf')}]\n`
  for (const [text, said] of [
    [`${head}stages:\n  - check-fixty\n${sink}`, /:4\b.*check-fixity/],
    [`${head}stages:\n  - stage: check-fixity\n    checksum: MD5\n${sink}`, /:5\b.*checksums/],
    [`${head}stages:\n  - pad\n${sink}`, /:4\b.*frame/],
    [`${head}stages:\n  - stage: rate-limit\n    rate: fast\n${sink}`, /:5\b.*size/],
    [`version: 2\nsource: x\n`, /:1\b.*later arcpipe/],
    [`version: 1\nsource: \${sorce}\nparameters:\n  source: {default: x}\n`, /:2\b.*source/],
    [`${head}source: again\n`, /:3\b/],
    [`\`\`\`yaml\n${head}`, /:1\b.*Markdown/],
    [head.replace('source: ', 'source:\u00a0') + sink, /:2\b.*no-break/],
    ['', /keys and values/],
  ]) {
    fs.writeFileSync(at('d.yaml'), text)
    const { status, stderr } = arcpipe(['run', at('d.yaml')])
    t.equal(status, 2)
    t.match(stderr, said)
    t.match(stderr, 'DEFINITION_INVALID')
  }
  t.same(fs.readdirSync(at()), ['d.yaml'])
})

t.test('a definition as people save it', async (t) => {
  const at = scratch(t)
  const text = fs.readFileSync(project('pipelines/definitions/builtin/transcode.yaml'), 'utf8')
  const printed = (bytes) => {
    fs.writeFileSync(at('d.yaml'), bytes)
    return arcpipe(['run', at('d.yaml'), '--print-definition', ...set({ source: 'é', destination: 'b.axf' })]).stdout
  }
  const clean = printed(text)
  t.match(clean, 'b.axf')
  for (const bytes of [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    text.trim(),
  ])
    t.equal(printed(bytes), clean)
})

t.test('a printed definition does what its command does', async (t) => {
  const at = scratch(t)
  const source = makeTree(at('${odd}: name'), FILES)
  const args = ['convert', source, at('o.bag.tar'), '--title', 'no', '--exclude', '*.txt', '--print-definition']
  fs.writeFileSync(at('d.yaml'), arcpipe(args).stdout)
  t.match(arcpipe(['run', at('d.yaml'), '--dry-run']).stdout, /exclude[^]*pack-tar/)
  t.notOk(fs.existsSync(at('o.bag.tar')))
  const { json } = arcpipe(['run', at('d.yaml'), '--stats', '--json'])
  t.ok(json.stats.some(({ stage }) => stage === 'pack-tar'))
  const { title, entries } = await h.list(at('o.bag.tar'))
  t.equal(title, 'no')
  t.same(entries.map(({ path }) => path).sort(), ['d', 'd/b.bin', 'd/none', 'e'])
})

t.test('the published schema is the one in the code', async (t) => {
  const { stdout } = tool(process.execPath, [project('scripts/schema.js')])
  t.same(JSON.parse(stdout), JSON.parse(fs.readFileSync(project('pipelines/definitions/definition.schema.json'))))
})

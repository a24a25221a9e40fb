// The catalogue among other processes: jobs, killed jobs, and SQLite's own shell.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import * as fs from 'node:fs'
import * as arc from 'arcpipe'
import t from 'tap'
import { COMMAND, makeTree, needs, project, scratch, tool } from '../fixtures/helpers.js'
import { fill, tapes } from '../fixtures/media.js'

/** Stays in the middle of a change that is too large for SQLite's cache. */
const HALF_A_CHANGE = `
  import { changeCatalogue } from '${project('dist/pipelines/catalogue/file.js')}'
  await changeCatalogue(process.argv[1], {}, async (database) => {
    database.exec(\`PRAGMA cache_size = 2; UPDATE media SET label = 'HALF'; CREATE TABLE junk AS
      WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 999) SELECT randomblob(4000) FROM n\`)
    console.log('changing')
    await new Promise((done) => setTimeout(done, 600_000))
  })`

t.test('several jobs record at once', async (t) => {
  const at = scratch(t)
  const places = await tapes(at, ['A', 'B', 'C', 'D', 'E', 'F'])
  const folder = makeTree(at('s'), Object.fromEntries(Array.from({ length: 300 }, (_, name) => [name, 'x'])))
  const job = (place) => spawn(process.execPath, [COMMAND, 'convert', folder, place, '--catalogue', at('c.db')])
  t.same(
    (await Promise.all(places.map((place) => once(job(place), 'exit')))).map(([status]) => status),
    Array(6).fill(0),
  )
  t.equal((await arc.findOnTapes('*', { catalogue: at('c.db') })).length, 1800)
})

t.test('a killed job blocks nobody, and leaves nothing of its change', needs('sqlite3'), async (t) => {
  const at = scratch(t)
  const catalogue = at('c.db')
  const [place] = await tapes(at, ['A'])
  await fill(at, place, ['a'], { catalogue })
  const labels = async () => (await arc.findOnTapes('*.mxf', { catalogue })).flatMap((it) => it.labels)
  const shell = () => tool('sqlite3', [catalogue, 'PRAGMA integrity_check; SELECT label FROM media'])
  const nextUsers = [labels, shell, () => fill(at, place, ['b'], { catalogue })]
  for (const next of nextUsers) {
    const child = spawn(process.execPath, ['--input-type=module', '-e', HALF_A_CHANGE, catalogue])
    await once(child.stdout, 'data')
    t.match(shell().stderr, /locked/, 'the shell waits its turn')
    child.kill('SIGKILL')
    await once(child, 'exit')
    t.ok(fs.statSync(`${catalogue}-wal`).size > 1e6)
    await next()
    t.same([new Set(await labels()), shell().stdout], [new Set(['A']), 'ok\nA\n'])
  }
  t.equal((await labels()).length, 2)
})

t.test("a job waits for the shell's transaction, and not for an idle shell", needs('sqlite3'), async (t) => {
  const at = scratch(t)
  const catalogue = at('c.db')
  const [place] = await tapes(at, ['A'])
  await fill(at, place, ['a'], { catalogue })
  const shell = spawn('sqlite3', [catalogue])
  t.teardown(() => shell.stdin.end())
  const ask = async (sql) => (shell.stdin.write(`${sql}\n`), String(await once(shell.stdout, 'data')))
  await ask('BEGIN; SELECT count(*) FROM objects;')
  const notices = []
  const onNotice = (notice) => notices.push(notice) && shell.stdin.write('COMMIT;\n')
  t.same((await arc.convert(at('a'), place, { catalogue, onNotice })).findings, [])
  t.match([notices, await ask('SELECT count(*) FROM objects;')], [[/waiting for/], '2\n'])
})

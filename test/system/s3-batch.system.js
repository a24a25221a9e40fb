// Batches from one prefix to another, here and through workers that share no disk.
import * as fs from 'node:fs'
import t from 'tap'
import * as h from '../fixtures/helpers.js'
import { redis } from '../fixtures/network.js'
import { bucket, isCompletion, KEYS } from '../fixtures/s3.js'

async function bags(s3, count) {
  const names = Array.from({ length: count }, (_, number) => `p${number}`).sort()
  for (const name of names)
    await s3.put({
      [`old/${name}/bagit.txt`]: 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
      [`old/${name}/manifest-md5.txt`]: `${h.digest('md5', name)}  data/t\n`,
      [`old/${name}/data/t`]: name,
    })
  return names
}

async function batch(at, ...words) {
  const child = h.start(['batch', '--json', ...words], { cwd: at() })
  return JSON.parse(await h.bytesOf(child.stdout))
}

t.test('a batch that is killed goes on, also between a package and its sidecar', async (t) => {
  for (const [to, moment] of [
    ['pax.zip', 'new/p1.pax.zip.opex'],
    ['bag', 'new/p1.bag/bagit.txt'],
  ]) {
    const [at, s3] = [h.scratch(t), await bucket(t)]
    await bags(s3, 3)
    const words = ['--to', to, '--out', s3.url('new/'), '--find', s3.url(), '--jobs', '1']
    const first = h.start(['batch', ...words], { cwd: at() })
    s3.link.meddle = ({ method, key }) => (method === 'PUT' && key === moment && first.kill('SIGKILL') ? 'cut' : null)
    t.equal((await first.ended).signal, 'SIGKILL')
    s3.link.meddle = () => undefined
    t.has(await batch(at, ...words), { ok: true, results: [{ resumed: true }, { resumed: false }, { ok: true }] })
    t.ok((await s3.keys()).includes(moment))
    t.has(await batch(at, '--verify', '--find', s3.url('new')), { ok: true, results: { length: 3 } })
    t.notMatch(fs.readFileSync(at('arcpipe.journal'), { encoding: 'utf8', flag: 'a+' }), 'madeup')
  }
})

t.test('an OPEX tree keeps a folder that holds no package', async (t) => {
  const [at, s3] = [h.scratch(t), await bucket(t)]
  await bags(s3, 1)
  const opex = `<OPEXMetadata xmlns="http://www.openpreservationexchange.org/opex/v1.2"><Properties><Title>Later</Title></Properties></OPEXMetadata>`
  await s3.put({ 'old/later/later.opex': opex })
  t.ok((await batch(at, '--to', 'pax.zip', '--out', s3.url('in'), '--find', s3.url('old'), '--keep-tree', '--opex')).ok)
  t.same(await s3.keys('in/'), ['in/in.opex', 'in/later/later.opex', 'in/p0.pax.zip', 'in/p0.pax.zip.opex'])
  t.match(String(await s3.get('in/in.opex')), '<Folder>later</Folder>')
})

t.test('two workers migrate 50 packages, and one is killed', h.needs('redis-server'), async (t) => {
  for (const to of ['axf', 'bag']) {
    const [at, s3] = [h.scratch(t), await bucket(t)]
    const names = await bags(s3, 50)
    const port = await redis(t, at)
    const queue = `redis://127.0.0.1:${port}`
    const [doomed, other] = ['1', '2'].map((name) => {
      const env = { ...process.env, AWS_SDK_UA_APP_ID: `worker${name}` }
      const options = { env, cwd: h.makeTree(at(name), {}) }
      return h.start(['worker', '--queue', queue, '--jobs', '1', '--stalled-after', '3'], options)
    })
    t.teardown(() => other.kill() && other.ended)
    let writes = 0
    let stored
    s3.link.meddle = (request) => {
      const isWrite = request.method === 'PUT' || isCompletion(request)
      if (!isWrite || !request.headers['user-agent'].includes('worker1') || ++writes !== 9) return
      doomed.kill('SIGKILL')
      stored = h.shell(
        `redis-cli -p ${port} config set rdbcompression no; redis-cli -p ${port} save; cat dump.rdb`,
        at(),
      )
    }
    const report = await batch(at, '--to', to, '--out', s3.url('new'), '--find', s3.url('old'), '--queue', queue)
    t.same([report.ok, report.results.length, (await doomed.ended).signal], [true, 50, 'SIGKILL'])
    const keys = await s3.keys('new/')
    t.same([...new Set(keys.map((key) => key.split('/')[1]))], names.map((name) => `${name}.${to}`).sort())
    t.same([keys.filter((key) => key.includes('partial')), await s3.uploads()], [[], []])
    t.has(await batch(at, '--verify', '--find', s3.url('new')), { ok: true, results: { length: 50 } })
    t.same(
      [s3.url('old'), ...Object.values(KEYS)].map((text) => stored.stdout.includes(text)),
      [true, false, false],
      'the queue has the places, and no key',
    )
  }
})

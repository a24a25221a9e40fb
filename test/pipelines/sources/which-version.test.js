// What is read of a Collected Set is the version that was meant, or the job says that it is not.
import * as fs from 'node:fs'
import { decode } from 'arcpipe/codecs'
import t from 'tap'
import {
  contents,
  convert,
  extract,
  flip,
  makeTree,
  must,
  noise,
  prepare,
  scratch,
  shell,
} from '../../fixtures/helpers.js'

const INCOMPLETE = ['SET_INCOMPLETE', false]

/** What a line leaves in `out`; or its error's code, and whether it left anything. */
function outcome(at, line) {
  const { status, stderr } = shell(`rm -rf out; ${line}`, at())
  return status === 0 ? contents(at('out')) : [/error (\w+)/.exec(stderr)?.[1], fs.existsSync(at('out'))]
}

/** Two versions: as 1.axf and 2.axf, on x.tap, in the folder medium shelf, and as the trees one and two. */
function twoVersions(t) {
  const at = scratch(t)
  makeTree(at('one'), { a: '1', gone: '2', big: noise(60_000) })
  prepare(
    `cp -a one two; rm two/gone; echo 3 >two/b; mkdir shelf
    arcpipe tape prepare tape:x.tap --label X --block-size 4KiB; arcpipe tape prepare shelf --label S
    arcpipe convert one 1.axf tape:x.tap tape:shelf; arcpipe update 1.axf --from two --out 2.axf
    for medium in tape:x.tap tape:shelf; do arcpipe update $medium --from two --out $medium; done`,
    at(),
  )
  return { at, first: contents(at('one')), second: contents(at('two')) }
}

t.test('a later object never passes for the version that it completes', async (t) => {
  const at = scratch(t)
  await must(convert(makeTree(at('one'), { a: '1', gone: '2' }), at('1.axf')))
  prepare('cp -a one two; rm two/gone; echo 3 >two/b; arcpipe update 1.axf --from two --out 2.axf', at())
  const [first, second] = [contents(at('one')), contents(at('two'))]
  prepare('gzip -k 2.axf; mkdir rot lone; cp 1.axf 2.axf rot; cp 2.axf lone', at())
  for (const name of ['rot/1.axf', 'rot/2.axf', 'lone/2.axf']) flip(at(name), Buffer.from('<ObjectHeader'))
  for (const [line, wanted] of [
    ['cat 2.axf | arcpipe extract - out', INCOMPLETE],
    ['cat 2.axf | arcpipe convert - out --to bag', INCOMPLETE],
    ['cat 2.axf | arcpipe cat - a', INCOMPLETE],
    ['cat 2.axf | arcpipe extract - out --set-version 1', INCOMPLETE],
    ['cat 1.axf | arcpipe extract - out --set-version 2', INCOMPLETE],
    ['cat lone/2.axf | arcpipe extract - out', INCOMPLETE],
    ['arcpipe extract 2.axf.gz out', INCOMPLETE],
    ['arcpipe extract lone/2.axf out', INCOMPLETE],
    ['arcpipe update lone/2.axf --from one --out out', INCOMPLETE],
    ['cat 2.axf | arcpipe extract - out --changes-only', { b: second.b }],
    ['cat 2.axf | arcpipe extract - out b', { b: second.b }],
    ['cat 2.axf | arcpipe extract - out b a', ['PATH_NOT_FOUND', false]],
    ["cat 2.axf | arcpipe extract - out '*'", INCOMPLETE],
    ['mkdir out; arcpipe cat 2.axf.gz b > out/b', { b: second.b }],
    ['cat 1.axf | arcpipe extract - out --set-version 1', first],
    ['cat 2.axf | arcpipe extract - out --next 1.axf', second],
    ['cat 1.axf | arcpipe extract - out --next 2.axf', second],
    ['arcpipe extract 2.axf.gz out --next 1.axf', second],
    ['arcpipe extract rot/2.axf out', second],
    ['arcpipe extract rot/2.axf out --set-version 1', first],
    ['arcpipe extract rot/1.axf out --next lone/2.axf', second],
    ['cat 2.axf | arcpipe convert - - --to axf | arcpipe extract - out --next 1.axf', second],
  ])
    t.same(outcome(at, line), wanted, line)
  t.match(shell('arcpipe salvage lone/2.axf rescued', at()), { stderr: /only what has changed/ })
  t.match(shell('cat 2.axf | arcpipe verify -', at()), { status: 0 })
  t.match(shell('cat 2.axf | arcpipe list -', at()), { status: 0, stderr: /Only its own changes are listed/ })

  const findings = []
  for await (const event of decode()(fs.createReadStream(at('2.axf'))))
    findings.push(...(event.description?.findings ?? []))
  t.match(findings, [{ code: 'SET_INCOMPLETE', severity: 'warning' }], 'decode() takes it as it is, and says so')

  prepare('cp rot/1.axf 0.axf', at())
  t.same((await extract(at('2.axf'), at('best'))).findings, [], 'a sound copy goes before a damaged one')
})

t.test('a medium that holds several versions', async (t) => {
  const { at, first, second } = twoVersions(t)
  const copied = (more) =>
    `arcpipe convert tape:x.tap c/c.axf --force ${more}; arcpipe extract c/c.axf out --changes-only`
  const [uuid] = /(?<=<UUID>)[^<]+(?=<\/UUID>(?![^]*<ObjectHeader))/.exec(fs.readFileSync(at('x.tap'), 'latin1'))
  fs.mkdirSync(at('c'))
  t.same(outcome(at, copied('')), second, 'is copied as its last version')
  t.same(outcome(at, copied('--object one')), second)
  t.same(outcome(at, copied('--changes-only')), { b: second.b })
  t.same(outcome(at, copied(`--object ${uuid}`)), { b: second.b })
  prepare('arcpipe tape prepare tape:y.tap --label Y --block-size 4KiB; arcpipe convert 2.axf tape:y.tap', at())
  t.match(shell('arcpipe verify tape:y.tap --object one', at()), { status: 0, stderr: /only what has changed/ })

  prepare('cd two; md5sum a b big > ../l.md5; cd ..; arcpipe verify tape:x.tap --against l.md5; cp x.tap rot.tap', at())
  flip(at('rot.tap'), fs.readFileSync(at('one/big')).subarray(0, 40))
  for (const more of ['--plain', '--object one', '--against l.md5'])
    t.match(shell(`arcpipe verify tape:rot.tap ${more}`, at()), { status: 1, stderr: /CHECKSUM_MISMATCH: big/ }, more)

  const tape = fs.readFileSync(at('x.tap'))
  fs.writeFileSync(at('torn.tap'), tape.subarray(0, tape.lastIndexOf('AXF_OBJECT_FILE_PAYLOAD_START')))
  t.match(shell('arcpipe cat tape:torn.tap gone', at()), { stdout: /^2$/, stderr: /version 2 of one is cut short/ })

  const last = shell("grep -la 'SetSequence>2<' shelf/*.axf", at()).stdout.trim()
  for (const harm of ['truncate -s -3000', 'rm']) {
    t.same(outcome(at, `${harm} ${last}; arcpipe extract shelf out`), INCOMPLETE, harm)
    t.same(outcome(at, 'arcpipe extract shelf out --set-version 1'), first)
  }
})

t.test('a version is applied only to the one that it was made from', async (t) => {
  const { at } = twoVersions(t)
  prepare(
    `cp -a two three; echo 4 >three/c; arcpipe update 2.axf --from three --out 3.axf
    mkdir twin fork; cp 1.axf 3.axf twin; cp 1.axf fork; arcpipe convert 3.axf fork/3.axf --chunk-size 4KiB
    arcpipe update 1.axf --from two --out twin/2.axf
    echo 5 >two/b; arcpipe update 1.axf --from two --out fork/2.axf`,
    at(),
  )
  t.same(outcome(at, 'arcpipe extract twin/3.axf out'), contents(at('three')), 'the same update, made twice, will do')
  t.same(outcome(at, 'arcpipe extract fork/3.axf out'), INCOMPLETE)
  t.same(outcome(at, 'arcpipe update fork/3.axf --from three --out out'), INCOMPLETE)
  t.same(outcome(at, 'arcpipe extract fork/3.axf out --next 2.axf'), contents(at('three')))
  t.match(shell('arcpipe extract fork/3.axf kept --keep-going', at()), { status: 1 })
  t.same(Object.keys(contents(at('kept'))), ['a', 'arcpipe-damage.json', 'b', 'big', 'c'])
  prepare('arcpipe convert 3.axf flat.axf --set-version 3', at())
  t.notMatch(fs.readFileSync(at('flat.axf'), 'latin1'), /follows/i, 'a compiled version follows nothing')
})

t.test('rivals are told apart by an empty folder, and behind an update that they share', async (t) => {
  const { at } = twoVersions(t)
  prepare(
    `mkdir rival; cp 1.axf rival; cp -a two other; mkdir other/hollow
    arcpipe update 1.axf --from other --out rival/2.axf; arcpipe update rival/2.axf --from other --out rival/3.axf
    arcpipe update 2.axf --from two --out 3.axf; arcpipe update 3.axf --from two --out rival/4.axf`,
    at(),
  )
  t.same(outcome(at, 'arcpipe extract rival/4.axf out'), INCOMPLETE)
  t.same(outcome(at, 'arcpipe extract rival/4.axf out --next 2.axf --next 3.axf'), contents(at('two')))
})

t.test('a whole version is verified with the structures of each member', async (t) => {
  const { at } = twoVersions(t)
  prepare('mkdir parts; arcpipe convert 1.axf parts/1.axf --span 32KiB; cp 2.axf parts', at())
  const lastPart = `parts/${fs.readdirSync(at('parts')).at(-2)}`
  for (const [source, file, structure] of [
    ['2.axf', '1.axf', '<ObjectHeader'],
    ['2.axf', '2.axf', '<ObjectHeader'],
    ['2.axf', '1.axf', '<ObjectFooter'],
    ['tape:x.tap', 'x.tap', '<ObjectFooter'],
    ['parts/2.axf', lastPart, '<ObjectFooter'],
  ]) {
    const verified = () => shell(`arcpipe verify ${source} --set-version 2`, at())
    const sound = fs.readFileSync(at(file))
    t.match(verified(), { status: 0 })
    flip(at(file), Buffer.from(structure))
    t.match(verified(), { status: 1, stderr: /CONTAINER_DAMAGED/ }, `${structure}> in ${file}`)
    fs.writeFileSync(at(file), sound)
  }
})

t.test('options that choose an object are not passed over', async (t) => {
  const { at, first, second } = twoVersions(t)
  prepare(
    `arcpipe convert one p.bag p.zip; gzip -k 1.axf; mkdir far; head -c 20000 1.axf >far/cut; cp 2.axf far/2
    arcpipe convert 1.axf far/v.axf --span 32KiB`,
    at(),
  )
  const uuidOf = (name) => /<UUID>(.*?)</.exec(fs.readFileSync(at(name), 'latin1'))[1]
  for (const [line, wanted] of [
    ['arcpipe extract 1.axf out --object other', ['OBJECT_NOT_FOUND', false]],
    ['arcpipe extract 2.axf out --object other', ['OBJECT_NOT_FOUND', false]],
    ['cat 1.axf | arcpipe extract - out --object other', ['OBJECT_NOT_FOUND', false]],
    ['arcpipe extract p.zip out --object other', ['OBJECT_NOT_FOUND', false]],
    ['arcpipe extract 1.axf out --object one', first],
    ['arcpipe extract 2.axf out --object one', second],
    ['arcpipe extract p.bag out --set-version 2', ['USAGE', false]],
    ['arcpipe extract p.zip out --next 2.axf', ['USAGE', false]],
    ['arcpipe diff p.zip 2.axf --set-version 1', ['USAGE', false]],
    [`arcpipe extract 2.axf out --object ${uuidOf('1.axf')}`, ['OBJECT_NOT_FOUND', false]],
    [`arcpipe extract 2.axf out --object ${uuidOf('2.axf')}`, second],
    [`arcpipe extract 1.axf out --next 2.axf --object ${uuidOf('2.axf')}`, second],
    ['arcpipe extract 2.axf out --object 2', second],
    ['arcpipe convert 1.axf q.bag; arcpipe extract q.bag out --set-version 1', first],
    ['arcpipe convert one w.axf --next spare.axf --next tape:x.tap; arcpipe extract w.axf out', first],
    ['arcpipe extract far/2 out --next far/v.1.axf', second],
  ])
    t.same(outcome(at, line), wanted, line)
  for (const [line, status] of [
    ['one 2.axf --set-version 1', 0],
    ['two 2.axf --set-version 1', 1],
    ['two 1.axf --next 2.axf', 0],
  ])
    t.match(shell(`arcpipe diff ${line}`, at()), { status }, line)
  for (const pair of ['tape:x.tap two', 'two tape:x.tap'])
    t.match(shell(`arcpipe diff ${pair} --object one`, at()), { status: 0 }, pair)
  t.match(shell('arcpipe extract far/2 out --next 1.axf.gz', at()).stderr, /1.axf.gz: .* compressed/)
  fs.mkdirSync(at('near'))
  t.match(shell('mv far/2 near; arcpipe extract near/2 none --next far/cut', at()).stderr, /far\/cut: .* cut short/)
})

t.test('an update, and a copy of it', async (t) => {
  const { at } = twoVersions(t)
  t.match(fs.readFileSync(at('2.axf'), 'latin1'), /<File name="gone" index="\d+" size="0" position="0"/)
  const before = fs.readFileSync(at('1.axf'))
  t.same(outcome(at, 'arcpipe convert 2.axf 1.axf --force'), ['DESTINATION_OVERLAPS', false])
  t.ok(before.equals(fs.readFileSync(at('1.axf'))))
  t.match(shell('cp 2.axf copy.axf; arcpipe convert 2.axf copy.axf --force', at()), { status: 0 })
  const spanned = 'mkdir s; arcpipe convert one s/v.axf --span 32KiB; arcpipe update s/v.1.axf --from two --out s/w.axf'
  t.match(shell(spanned, at()), { status: 0, stderr: /1 added or replaced, 1 deleted, 2 unchanged/ })
})

// One target for each parser of ours. `share` is its part of a run, which is larger where an input costs less.
import * as fs from 'node:fs'
import { join } from 'node:path'
import { decode, decodeSource, parseDigest } from 'arcpipe/codecs'
import { checkFixity } from 'arcpipe/stages'
import { consume } from 'streaming-iterables'
import { readLink } from '#lib/formats/axf/fragments'
import { readIdentity, readIndex } from '#lib/formats/axf/medium'
import { readFileFooter, readObjectDocument } from '#lib/formats/axf/read-documents'
import { findRemains } from '#lib/formats/axf/remains'
import { rescueFiles } from '#lib/formats/axf/rescue'
import { decodePax } from '#lib/containers/tar/header'
import { readingsOf, resolvePath } from '#lib/manifests/hrefs'
import { folderEntry, wholePiece } from '#lib/model/model'
import { groupsOf, Mender } from '#lib/parity/mend'
import { parseRecord } from '#lib/record/read'
import { isSize, parseSize } from '#lib/sizes'
import { parseXml } from '#lib/xml/parse'
import { Journal } from '#pipelines/batch/journal'
import { parseDefinition } from '#pipelines/definitions/definition-file'
import { verifyJob } from '#pipelines/jobs/inspect'
import { run } from '#pipelines/runner/run'
import { readTree } from '#pipelines/sources/read-tree'
import { takeInventory } from '#lib/model/inventory'
import { rmtReplies } from './rmt.js'

const own = (path) => new URL(`../${path}`, import.meta.url)
const frozen = (name) => fs.readFileSync(own(`test/frozen/v1/${name}`))

async function* once(item) {
  yield item
}
const inMemory = (bytes) => ({
  label: 'input',
  size: bytes.length,
  read: (start = 0, end) => once(bytes.subarray(start, end)),
})
const drain = (events) => consume(checkFixity({ keepGoing: true })(events))
const container = (name) => ({ seeds: [frozen(name)], parse: (bytes) => drain(decodeSource(inMemory(bytes))) })

/** The XML documents in an AXF file, as their containers' checksums would let no changed one through. */
const documents = (name, root) =>
  [
    ...frozen(name)
      .toString('latin1')
      .matchAll(new RegExp(`<(${root})\\b[^]*?</\\1>`, 'g')),
  ].map(([text]) => Buffer.from(text, 'latin1'))

/** A package in memory, in which one file is the input. */
function member(name, path) {
  const root = own(`test/frozen/v1/${name}/`)
  const isFile = (it) => fs.statSync(new URL(it, root)).isFile()
  const paths = fs.readdirSync(root, { recursive: true }).filter((it) => isFile(it) && !it.startsWith('tagmanifest'))
  const bodies = new Map(paths.map((it) => [it, fs.readFileSync(new URL(it, root))]))
  const parse = (bytes) => {
    const bodyOf = new Map(paths.map((it) => [{ path: it, kind: 'file' }, it === path ? bytes : bodies.get(it)]))
    const entries = [...bodyOf].map(([entry, { length }]) => Object.assign(entry, { size: length }))
    const read = (files) => once(files.map((entry) => wholePiece(entry, bodyOf.get(entry))))
    const tree = { label: name, ...takeInventory([folderEntry(''), ...entries]), findings: [], read }
    return drain(readTree({ tree, name, shape: 'folder' }, {}))
  }
  // Without our record, a manifest is read as another tool's would be.
  const foreign = String(bodies.get(path)).replaceAll('arcpipe', 'another')
  return { isText: true, seeds: [bodies.get(path), Buffer.from(foreign)], parse }
}

const onDisk = (name, parse) => ({
  seeds: [frozen(name)],
  parse: (bytes, folder) => (fs.writeFileSync(join(folder, name), bytes), parse(join(folder, name))),
})

async function verifyPlace(place) {
  const { findings } = await run(verifyJob(place), { singleThreaded: true })
  const fault = findings.find(({ code }) => code === 'INTERNAL')
  if (fault) throw new Error(fault.message)
}

async function mend(bytes) {
  const mender = new Mender(inMemory(frozen('sample.axf')), inMemory(bytes))
  for await (const group of groupsOf(inMemory(bytes))) await mender.mend(group)
}

const text = (seeds, parse) => ({ isText: true, seeds: seeds.map((it) => Buffer.from(it)), parse })
const payload = (kind, parse) => (bytes) => parse('input', { kind, payload: [bytes] })

const MD5 = '0cc175b9c0f1b6a831c399e269772661'
const LISTS = [
  `${MD5}  a\n\\${MD5} *b\\nc\r\nMD5 (./a) = ${MD5}\n`,
  `%%%% HASHDEEP-1.0\n%%%% size,md5,filename\n1,${MD5},/x/a\n`,
  `<hashlist><hash><file>a</file><size>1</size><xxhash>7</xxhash><xxhash64>0ea03b369a463d9d</xxhash64></hash></hashlist>`,
  `<hashlist><processinfo><ignore><pattern>*.x</pattern></ignore></processinfo><hashes><hash><path size="1">a</path><md5 action="original">${MD5}</md5></hash></hashes></hashlist>`,
]

export const TARGETS = {
  'axf file': { share: 2, ...container('sample.axf') },
  'axf stream': { share: 2, seeds: [frozen('sample.axf')], parse: (bytes) => drain(decode()(once(bytes))) },
  'axf salvage': {
    share: 2,
    seeds: [frozen('sample.axf'), frozen('span.2.axf')],
    parse: async (bytes) => Promise.all((await findRemains(inMemory(bytes), false)).map(rescueFiles)),
  },
  'axf footer': {
    share: 8,
    ...text(documents('sample.axf', 'ObjectFooter'), payload('AXF_OBJECT_FOOTER', readObjectDocument)),
  },
  'axf file footer': {
    share: 10,
    ...text(documents('sample.axf', 'FileFooter'), payload('AXF_FILE_FOOTER', readFileFooter)),
  },
  'axf fragment link': {
    share: 6,
    ...text(documents('span.1.axf', 'ObjectFragmentFooter'), payload('AXF_OBJECT_FRAGMENT_FOOTER', readLink)),
  },
  'axf medium identifier': {
    share: 6,
    ...text(documents('sample.tap', 'MediumIdentifier'), (bytes) => readIdentity('input', [bytes])),
  },
  'axf index': { share: 6, ...text(documents('sample.tap', 'ObjectIndex'), (bytes) => readIndex([bytes])) },
  'tape image': { share: 0.1, ...onDisk('sample.tap', (path) => verifyPlace(`tape:${path}`)) },
  'rmt replies': { share: 4, ...rmtReplies },
  zip: { share: 2, ...container('sample.bag.zip') },
  tar: { share: 2, ...container('sample.mets.tar') },
  'tar extended header': { share: 8, ...text(['30 mtime=1700000000.123456789\n12 path=a/b\n'], decodePax) },
  xml: {
    share: 8,
    ...text([fs.readFileSync(own('samples/tide-gauge/xfdumanifest.xml'))], (bytes) => parseXml('input', [bytes])),
  },
  xfdu: { share: 3, ...member('sample.xfdu', 'xfdumanifest.xml') },
  'xfdu document': { share: 2, isText: true, ...container('sample.xfdu.xml') },
  xip: { share: 3, ...member('sample.pax', 'sample.xip') },
  opex: {
    share: 1,
    ...text([frozen('sample.pax.opex')], (bytes, folder) => {
      if (!fs.existsSync(join(folder, 'sample.pax')))
        fs.cpSync(own('test/frozen/v1/sample.pax'), join(folder, 'sample.pax'), { recursive: true })
      fs.writeFileSync(join(folder, 'sample.pax.opex'), bytes)
      return verifyPlace(join(folder, 'sample.pax'))
    }),
  },
  mets: { share: 3, ...member('sample.mets', 'METS.xml') },
  'bag manifest': { share: 2, ...member('sample.bag', 'manifest-sha256.txt') },
  'checksum lists': {
    share: 3,
    ...text(LISTS, (bytes, folder) => {
      fs.mkdirSync(join(folder, 'listed/ascmhl'), { recursive: true })
      for (const name of ['a', 'CHECKSUMS', 'ascmhl/1.mhl']) fs.writeFileSync(join(folder, 'listed', name), bytes)
      return verifyPlace(join(folder, 'listed'))
    }),
  },
  'bag tags': { share: 1, ...member('sample.bag', 'bag-info.txt') },
  'bag declaration': { share: 1, ...member('sample.bag', 'bagit.txt') },
  'carried record': {
    share: 6,
    ...text([frozen('sample.bag/arcpipe-record.json')], (bytes) => parseRecord('input', String(bytes))),
  },
  parity: { share: 2, seeds: [frozen('sample.axf.parity')], parse: mend },
  journal: { share: 1, isText: true, ...onDisk('batch.journal', (path) => Journal.open(path, true)) },
  definition: {
    share: 3,
    ...text([frozen('definition.yaml')], (bytes) =>
      parseDefinition('input', bytes, '.').with({ source: 'a', destination: 'b.axf' }),
    ),
  },
  values: {
    share: 9.5,
    ...text(['"SHA-1" "2jmj7l5rSw0yVb/vlWAYkK/YBwk="', '"file:./a%20b" "c\\d"', '"64KiB" "18 TB"'], (bytes) => {
      const [, first = '', , second = ''] = String(bytes).split('"')
      parseDigest(first, second)
      for (const reading of readingsOf(first, true)) resolvePath(second, reading)
      if (isSize(first)) parseSize(first)
    }),
  },
}

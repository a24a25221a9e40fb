// An ESLint rule for the map in docs/architecture.md: imports point only downward, and make no circle.
import { readFileSync } from 'node:fs'
import { join, posix, relative, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

const ROOT = fileURLToPath(new URL('..', import.meta.url))

/** From the top down. Rooms on one line do not import each other. A name with no slash at its end stands for loose files. */
const FLOORS = [
  'cli/main.ts',
  'cli/commands/',
  'cli',
  'cli/output/',
  'api/',
  'pipelines/library/ pipelines/batch/ pipelines/network/ pipelines/drive-bench/',
  'pipelines/jobs/',
  'pipelines/tape-room/',
  'pipelines/runner/',
  'pipelines/sources/',
  'pipelines/media/',
  'pipelines/reports/ pipelines/catalogue/',
  'pipelines/definitions/',
  'transforms/',
  'lib/formats/',
  'lib/manifests/',
  'lib/record/',
  'lib/containers/',
  'lib/places/',
  'lib/guard/',
  'lib/checksums/ lib/parity/ lib/xml/',
  'lib/streams/',
  'lib/model/',
  'lib/text/',
  'lib/installed/',
  'lib',
].map((line) => line.split(' '))

const holds = (room, file) =>
  room.endsWith('/') ? file.startsWith(room) : room === file || room === posix.dirname(file)

const roomOf = (file) => FLOORS.flat().find((room) => holds(room, file))

const floorOf = (room) => FLOORS.findIndex((rooms) => rooms.includes(room))

/** Types count too, and so does import(). */
const importsIn = (file, text) =>
  ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ target: posix.join(posix.dirname(file), fileName).replace(/js$/, 'ts'), pos }))

const known = new Map()

function targetsOf(file) {
  if (!known.has(file))
    known.set(
      file,
      importsIn(file, readFileSync(join(ROOT, file), 'utf8')).map(({ target }) => target),
    )
  return known.get(file)
}

function wayBetween(from, to) {
  const ways = new Map([[from, [from]]])
  for (const [file, way] of ways) {
    if (file === to) return way
    for (const next of targetsOf(file)) if (!ways.has(next)) ways.set(next, [...way, next])
  }
  return undefined
}

function faultOf(file, target) {
  const own = roomOf(file)
  const other = roomOf(target)
  if (!own) return `${file} is in no room that scripts/lint-imports.js knows.`
  if (own !== other && floorOf(other) <= floorOf(own)) return `${own} may not import ${other}, which is not below it.`
  const way = wayBetween(target, file)
  return way && `This import makes a circle: ${way.join(' → ')}.`
}

export const importsPointDown = {
  create: (context) => ({
    Program() {
      const { sourceCode, filename } = context
      const file = relative(ROOT, filename).replaceAll(sep, '/')
      for (const { target, pos } of importsIn(file, sourceCode.text)) {
        const message = faultOf(file, target)
        if (message) context.report({ message, loc: sourceCode.getLocFromIndex(pos) })
      }
    },
  }),
}

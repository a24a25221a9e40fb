/** Definitions as YAML or JSON files. */
import { readFile, stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import type * as Yaml from 'yaml'
import { ArcpipeError, ioError, messageOf, type Finding } from '../../lib/errors.js'
import { packageOnDemand } from '../../lib/installed/packages.js'
import { labelOfPath } from '../../lib/places/urls.js'
import { readText } from '../../lib/text/encodings.js'
import type { Definition, StageDefinition } from './definition.js'
import { DefinitionError } from './fit.js'
import { suggestion, validate, type Parameters } from './validate.js'

const yaml = packageOnDemand<typeof Yaml>('yaml')

const builtIn = packageOnDemand<Record<string, string>>('definitions')

/** What comes with text copied from a page, and gets no clear message from the parser. */
const PASTED: [RegExp, string][] = [
  [/^```/m, 'this line is a Markdown fence; remove it'],
  [/(?<=^\s*|[:-])\u00a0/m, 'this line has a no-break space where a space must be'],
]

export const builtInNames = (): string[] => Object.keys(builtIn()).sort()

export interface DefinitionFile {
  /** As it is written, with its parameters unset. */
  written: unknown
  /** Sets the parameters and checks the result. A fault names its line. */
  with: (parameters: Parameters) => Definition
  findings: Finding[]
}

/** A file, or the name of a built-in definition. */
export async function loadDefinition(name: string): Promise<DefinitionFile> {
  const exists = await stat(name).then(
    (stats) => !stats.isDirectory(),
    () => false,
  )
  if (exists) {
    const bytes = await readFile(name).catch((error) => Promise.reject(ioError('read', name, error)))
    return parseDefinition(name, bytes, dirname(name))
  }
  if (builtInNames().includes(name)) return parseDefinition(name, Buffer.from(builtIn()[name] as string), '.')
  throw new ArcpipeError(
    'SOURCE_NOT_FOUND',
    labelOfPath(name),
    `there is no such file, and no built-in definition of this name; ${suggestion(name, builtInNames())}`,
  )
}

/** A module's path is taken from `folder`. */
export function parseDefinition(label: string, bytes: Buffer, folder: string): DefinitionFile {
  const { LineCounter, parseDocument } = yaml()
  const lineCounter = new LineCounter()
  const { text: saved, findings } = readText(label, bytes)
  const text = saved.replace(/\r\n?/g, '\n')
  const document = parseDocument(text, { schema: 'failsafe', lineCounter, prettyErrors: false, logLevel: 'silent' })
  const invalid = (offset: number, reason: string): ArcpipeError =>
    new ArcpipeError('DEFINITION_INVALID', `${label}:${lineCounter.linePos(offset).line || 1}`, reason)
  const [fault] = document.errors
  if (fault) {
    const [pasted] = PASTED.flatMap(([pattern, what]) =>
      pattern.test(text) ? [{ at: text.search(pattern), what }] : [],
    )
    throw invalid(pasted?.at ?? fault.pos[0], `it is not valid YAML or JSON: ${pasted?.what ?? fault.message}`)
  }
  const written = valueOf(document, (reason) => invalid(0, reason))

  const located = (stages: StageDefinition[] = []): StageDefinition[] =>
    stages.map((it) => (it.stage === 'module' ? { ...it, path: resolve(folder, it.path) } : it))
  return {
    written,
    findings,
    with(parameters) {
      try {
        const { stages, sinks, ...rest } = validate(written, parameters)
        return {
          ...rest,
          stages: located(stages),
          sinks: sinks?.map((sink) => ({ ...sink, stages: located(sink.stages) })),
        }
      } catch (error) {
        throw error instanceof DefinitionError ? invalid(offsetOf(document, error.keys), error.reason) : error
      }
    },
  }
}

/** Scalars stay text, except that an empty one is absent, and that a module's own options get YAML's usual types. */
function valueOf(document: Yaml.Document, invalid: (reason: string) => ArcpipeError): unknown {
  const { isScalar, visit } = yaml()
  visit(document, {
    Scalar(key, node, path) {
      if (key === 'key' || node.type !== 'PLAIN') return
      const isOwnOption = path.some((it) => 'key' in it && isScalar(it.key) && it.key.value === 'options')
      if (/^(null|~|)$/.test(String(node.value))) node.value = undefined
      else if (isOwnOption && /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(String(node.value)))
        node.value = JSON.parse(String(node.value))
    },
  })
  try {
    return document.toJS()
  } catch (error) {
    throw invalid(messageOf(error))
  }
}

/** Where the deepest of these keys that the file has begins. */
function offsetOf(document: Yaml.Document, keys: readonly (string | number)[]): number {
  const { isMap, isNode, isScalar } = yaml()
  if (keys.length === 0) return 0
  const parent = keys.length > 1 ? document.getIn(keys.slice(0, -1), true) : document.contents
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && key.value === keys.at(-1))?.key
    : document.getIn(keys, true)
  return isNode(node) && node.range ? node.range[0] : offsetOf(document, keys.slice(0, -1))
}

// Prints the JSON Schema of a pipeline definition: `npm run schema` stores it as pipelines/definitions/definition.schema.json.
import { toJsonSchema } from '@valibot/to-json-schema'
import * as v from 'valibot'
import { PARAMETER, SINK, SOURCE, STAGE_OPTIONS, TOP } from '#pipelines/definitions/schema'

const stage = v.union([
  v.picklist(Object.keys(STAGE_OPTIONS)),
  ...Object.entries(STAGE_OPTIONS).map(([name, options]) => v.strictObject({ stage: v.literal(name), ...options })),
])
const stages = v.optional(v.array(stage))
const definition = v.strictObject({
  ...TOP,
  parameters: v.optional(v.record(v.string(), v.nullable(v.strictObject(PARAMETER)))),
  source: v.union([v.string(), v.strictObject(SOURCE)]),
  stages,
  sinks: v.optional(v.array(v.union([v.string(), v.strictObject({ ...SINK, stages })]))),
})
const schema = toJsonSchema(definition, { typeMode: 'input', errorMode: 'ignore', definitions: { stage } })

// Wherever only certain words are allowed, so is a parameter.
const widened = new WeakSet()
function withParameters(_key, value) {
  if (!(value?.enum || value?.pattern) || widened.has(value)) return value
  const parameter = { type: 'string', pattern: '\\$\\{' }
  widened.add(value).add(parameter)
  return { anyOf: [value, parameter] }
}

console.log(JSON.stringify({ title: 'arcpipe pipeline definition, version 1', ...schema }, withParameters, 1))

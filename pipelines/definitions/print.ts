/** A definition as text, with all that the planner would add. */
import type * as Yaml from 'yaml'
import { packageOnDemand } from '../../lib/installed/packages.js'
import { inertJson } from '../../lib/text/json.js'
import { mapPlaces, type Definition, type StageDefinition } from './definition.js'
import { completed } from './fit.js'

const yaml = packageOnDemand<typeof Yaml>('yaml')

const isUnset = (value: unknown): boolean => value === undefined || (Array.isArray(value) && value.length === 0)

/** So that nothing in it is taken for a parameter. */
export const withParametersEscaped = (json: string): string => json.replaceAll('${', () => '$${')

/** In a form that `arcpipe run` takes, and so with each place as it was given. */
export function printDefinition(definition: Definition, json = false): string {
  const written = mapPlaces(completed(definition), ({ text }) => text)
  const text = withParametersEscaped(
    JSON.stringify(written, (_key, value: unknown) => (isUnset(value) ? undefined : value)),
  )
  return json ? `${inertJson(text)}\n` : yaml().stringify(JSON.parse(text), { lineWidth: 0, blockQuote: false })
}

function drawStage({ stage, ...options }: StageDefinition): string {
  const set = Object.entries(options).filter(([, value]) => !isUnset(value))
  return set.length > 0
    ? `${stage}(${set.map(([key, value]) => `${key}: ${JSON.stringify(value)}`).join(', ')})`
    : stage
}

/** One line for the source, one for each stage, and one for each sink with its own stages. */
export function drawPlan(definition: Definition): string[] {
  const { source, stages, sinks } = completed(definition)
  return [
    source.place.label,
    ...stages.map((stage) => `  → ${drawStage(stage)}`),
    ...sinks.map(
      ({ stages: own = [], place }, at) =>
        `  ${at < sinks.length - 1 ? '├' : '└'} ${[...own.map(drawStage), place.label].join(' → ')}`,
    ),
  ]
}

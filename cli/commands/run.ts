import type { Command } from 'commander'
import { builtInNames, loadDefinition } from '../../pipelines/definitions/definition-file.js'
import { forced } from '../../pipelines/definitions/definition.js'
import { collect, examples, parseSettings, REPORT_FLAG, withReportFlags } from '../flags.js'
import { runJob, type CommonFlags } from '../job.js'
import { verdictLines } from '../output/reporting.js'
import { printLines } from '../output/terminal.js'

export function define(command: Command): void {
  command
    .description('Run a pipeline definition. With none, list the built-in ones.')
    .argument('[definition]', 'a YAML or JSON file, or the name of a built-in definition')
    .option('--set <key=value>', 'give a parameter its value; repeatable', collect)
    .option('--force', 'replace what exists')
    .option(...REPORT_FLAG)
  withReportFlags(command)
    .addHelpText(
      'after',
      examples('arcpipe run audit --set source=scans.axf', 'arcpipe run ingest.yaml --set source=box-7 --dry-run'),
    )
    .action(async (name: string | undefined, flags: CommonFlags & { set?: string[] }) => {
      if (name === undefined) return listBuiltIn()
      const { findings, with: withParameters } = await loadDefinition(name)
      const definition = forced(withParameters(parseSettings(flags.set)), flags.force)
      await runJob(definition, flags, { findings, lines: definition.sinks?.length ? undefined : verdictLines })
    })
}

async function listBuiltIn(): Promise<void> {
  for (const name of builtInNames()) {
    const { description, parameters } = (await loadDefinition(name)).written as {
      description: string
      parameters: Record<string, { description: string; default?: string }>
    }
    const lines = Object.entries(parameters).map(
      ([key, it]) => `  ${key}: ${it.description}${it.default ? ` (default: ${it.default})` : ''}`,
    )
    printLines('stdout', [`${name}: ${description}`, ...lines])
  }
}

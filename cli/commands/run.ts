import type { Command } from 'commander'
import { collect, examples, parseSettings, REPORT_FLAG, withReportFlags } from '../flags.js'
import type { CommonFlags } from '../job.js'
import { printLines } from '../output/terminal.js'

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .summary('run a pipeline definition')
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
      const [{ loadDefinition }, { runJob }, { verdictLines }] = await Promise.all([
        import('../../pipelines/definitions/definition-file.js'),
        import('../job.js'),
        import('../output/reporting.js'),
      ])
      if (name === undefined) return listBuiltIn()
      const { findings, with: withParameters } = await loadDefinition(name)
      const definition = withParameters(parseSettings(flags.set))
      const sinks = definition.sinks?.map((sink) => ({ ...sink, force: flags.force || sink.force }))
      await runJob({ ...definition, sinks }, flags, { findings, lines: sinks?.length ? undefined : verdictLines })
    })
}

async function listBuiltIn(): Promise<void> {
  const { builtInNames, loadDefinition } = await import('../../pipelines/definitions/definition-file.js')
  for (const name of await builtInNames()) {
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

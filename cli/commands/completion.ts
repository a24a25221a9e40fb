import { Argument, type Command } from 'commander'
import { examples } from '../flags.js'
import { SCRIPTS, type Offer } from '../output/completion-text.js'
import { printText } from '../output/terminal.js'

export function define(command: Command): void {
  command
    .description('Print the script by which a shell completes commands and flags.')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .addHelpText(
      'after',
      examples(
        'source <(arcpipe completion bash)    # in ~/.bashrc',
        'source <(arcpipe completion zsh)     # in ~/.zshrc, after compinit',
        'arcpipe completion fish > ~/.config/fish/completions/arcpipe.fish',
      ),
    )
    .action((shell: keyof typeof SCRIPTS) => printText(SCRIPTS[shell](offersOf(command.parent as Command, []))))
}

/** Those of subcommands come first. */
function offersOf(command: Command, path: string[]): Offer[] {
  const inner = command.commands.flatMap((it) => offersOf(it, [...path, it.name()]))
  const choices = command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices)
  const words = [
    ...command.commands.map((it) => ({ name: it.name(), about: it.summary() || it.description() })),
    ...choices.map((name) => ({ name, about: '' })),
  ]
  const flags = [
    ...command.options,
    ...(command.parent ? rootOf(command).options.filter(({ long }) => long === '--limit') : []),
  ].map(({ long = '', description, required }) => ({ name: long, about: description, takesValue: required }))
  return [...inner, { path, words, flags: [...flags, { name: '--help', about: 'show the help', takesValue: false }] }]
}

const rootOf = (command: Command): Command => (command.parent ? rootOf(command.parent) : command)

/** Completion scripts. Where they offer nothing, the shell completes a file's name. */

interface Word {
  name: string
  about: string
}

/** What may follow the command at `path`. */
export interface Offer {
  path: string[]
  words: Word[]
  flags: (Word & { takesValue: boolean })[]
}

const names = (words: readonly Word[]): string => words.map(({ name }) => name).join(' ')

/** It sets `offered`, from the words so far in `line` and the one being typed in `current`. */
const choosing = (offers: readonly Offer[]): string => `  local flags= names= offered
  case $line in
${offers.map(({ path, flags }) => `    "${path.join(' ')}"*) flags="${names(flags)}" ;;`).join('\n')}
  esac
  case $line in
${offers.flatMap(({ path, words }) => (words.length > 0 ? [`    "${path.join(' ')}") names="${names(words)}" ;;`] : [])).join('\n')}
  esac
  if [[ $current == -* ]]; then offered=$flags; else offered=$names; fi`

const bash = (offers: readonly Offer[]): string => `_arcpipe() {
  local IFS=' ' current=\${COMP_WORDS[COMP_CWORD]}
  local line="\${COMP_WORDS[*]:1:COMP_CWORD-1}"
${choosing(offers)}
  IFS=$' \\n'
  COMPREPLY=($(compgen -W "$offered" -- "$current"))
}
complete -o default -o bashdefault -F _arcpipe arcpipe
`

const zsh = (offers: readonly Offer[]): string => `#compdef arcpipe
_arcpipe() {
  local current=\${words[CURRENT]} line="\${words[2,CURRENT-1]}"
${choosing(offers)}
  if [[ -n $offered ]]; then compadd -- \${=offered}; else _files; fi
}
if [[ $funcstack[1] == _arcpipe ]]; then _arcpipe "$@"; else compdef _arcpipe arcpipe; fi
`

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`

function fishLines({ path, words, flags }: Offer): string[] {
  const within = path.length > 0 ? path.map((name) => `__fish_seen_subcommand_from ${name}`) : ['__fish_use_subcommand']
  const when = (...more: string[]): string => `complete -c arcpipe -n ${quoted([...within, ...more].join('; and '))}`
  return [
    ...words.map(
      ({ name, about }) =>
        `${when(`not __fish_seen_subcommand_from ${names(words)}`)} -f -a ${name} -d ${quoted(about)}`,
    ),
    ...flags.map(
      ({ name, about, takesValue }) => `${when()} -l ${name.slice(2)}${takesValue ? ' -r' : ''} -d ${quoted(about)}`,
    ),
  ]
}

const fish = (offers: readonly Offer[]): string => `${offers.flatMap(fishLines).join('\n')}\n`

export const SCRIPTS = { bash, zsh, fish }

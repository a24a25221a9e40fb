/** Every command. Each is loaded only when it is named. */
import type { Command } from 'commander'

interface Row {
  summary: string
  load: () => Promise<{ define: (command: Command) => void }>
}

// prettier-ignore
export const COMMANDS: Record<string, Row> = {
  convert: { summary: 'convert a package or folder, verifying it on the way', load: () => import('./convert.js') },
  verify: { summary: 'check every file against what its package declares', load: () => import('./verify.js') },
  list: { summary: "show a package's description, structure and files", load: () => import('./list.js') },
  extract: { summary: "write a package's content into a folder, verified", load: () => import('./extract.js') },
  cat: { summary: 'write one file of a package to standard output, verified', load: () => import('./cat.js') },
  diff: { summary: 'compare the content of two sources by its bytes', load: () => import('./diff.js') },
  update: { summary: 'write the next version of an AXF object, with only the changes', load: () => import('./update.js') },
  tape: { summary: 'prepare, inspect and catalogue AXF media, and find a file on them', load: () => import('./tape.js') },
  bench: { summary: 'measure a drive over a range of block sizes', load: () => import('./bench.js') },
  run: { summary: 'run a pipeline definition', load: () => import('./run.js') },
  salvage: { summary: 'restore every file that survives in a damaged AXF file or tape', load: () => import('./salvage.js') },
  protect: { summary: 'write the parity by which a file can be repaired', load: () => import('./protect.js') },
  repair: { summary: 'mend a damaged file by its parity', load: () => import('./repair.js') },
  serve: { summary: 'receive packages over HTTP(S)', load: () => import('./serve.js') },
  send: { summary: 'send a package to "arcpipe serve", going on after any break', load: () => import('./send.js') },
  batch: { summary: 'convert or verify many packages, and go on after any interruption', load: () => import('./batch.js') },
  worker: { summary: 'take the jobs of batches from a queue', load: () => import('./worker.js') },
  completion: { summary: "print a shell's completion script", load: () => import('./completion.js') },
}

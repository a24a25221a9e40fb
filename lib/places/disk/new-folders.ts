/** The folders of a tree that is being written. Those of one depth are worked on at once, which a share needs. */
import { consume } from 'streaming-iterables'
import { folderEntry, type Entry } from '../../model/model.js'
import type { Crew } from '../../streams/crew.js'
import { handled } from '../../streams/stage.js'
import { parentOf } from '../../text/names.js'
import { foldersTask, type FoldersJob } from './folders-task.js'

function byDepth(folders: Iterable<Entry>): Entry[][] {
  const levels: (Entry[] | undefined)[] = []
  for (const folder of folders) (levels[folder.path === '' ? 0 : folder.path.split('/').length] ??= []).push(folder)
  return levels.filter((level) => level !== undefined)
}

export class NewFolders {
  /** By path, parents first. */
  readonly all = new Map<string, Entry>([['', folderEntry('')]])
  readonly #unmade: Entry[] = []
  #making = Promise.resolve()

  constructor(
    private readonly root: string,
    private readonly crew: Crew,
  ) {}

  /** Notes a folder, with those around it. */
  need(path: string): void {
    const absent: Entry[] = []
    for (let outer = path; !this.all.has(outer); outer = parentOf(outer)) absent.push(folderEntry(outer))
    for (const folder of absent.reverse()) {
      this.all.set(folder.path, folder)
      this.#unmade.push(folder)
    }
  }

  add(folder: Entry): void {
    this.need(folder.path)
    this.all.set(folder.path, folder)
  }

  /** Resolves once all that have been noted exist. */
  made(): Promise<void> {
    const levels = byDepth(this.#unmade.splice(0))
    if (levels.length > 0) this.#making = handled(this.#making.then(() => this.#run('make', this.root, levels)))
    return this.#making
  }

  flush(): Promise<void> {
    return this.#run('flush', this.root, [[...this.all.values()]])
  }

  /** Comes last, children first: writing in a folder changes its time, and its mode may forbid writing. */
  finish(root: string, wanted: (folder: Entry) => boolean): Promise<void> {
    return this.#run('finish', root, byDepth([...this.all.values()].filter(wanted)).reverse())
  }

  async #run(step: FoldersJob['step'], root: string, levels: Entry[][]): Promise<void> {
    for (const level of levels) {
      const folders = level.map(({ path, mode, modified }) => ({ path, mode, modified }))
      await consume(this.crew.overAll(folders, (some, lane) => lane.run(foldersTask, { step, root, folders: some })))
    }
  }
}

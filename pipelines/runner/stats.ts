/** Where a job's time goes: how long each stage works, and how long it waits for the stages around it. */
import { bytesIn } from '../../lib/model/model.js'
import type { AnyStage } from '../definitions/stages.js'
import type { StageStats } from '../reports/report.js'

class Stopwatch {
  readonly totals: StageStats
  #asked = false
  #pulling = false
  #since: number | undefined

  constructor(stage: string) {
    this.totals = { stage, bytes: 0, working: 0, waitingForInput: 0, waitingForOutput: 0 }
  }

  get #account(): 'working' | 'waitingForInput' | 'waitingForOutput' {
    if (!this.#asked) return 'waitingForOutput'
    return this.#pulling ? 'waitingForInput' : 'working'
  }

  /** Books the time since the last change, by what the stage was doing. */
  set(side: 'asked' | 'pulling', value: boolean): void {
    const now = performance.now()
    this.totals[this.#account] += (now - (this.#since ?? now)) / 1000
    this.#since = now
    if (side === 'asked') this.#asked = value
    else this.#pulling = value
  }

  watch<Item>(source: AsyncIterable<Item>, side: 'asked' | 'pulling', counts: boolean): AsyncIterableIterator<Item> {
    const items = source[Symbol.asyncIterator]()
    const watched: AsyncIterableIterator<Item> = {
      [Symbol.asyncIterator]: () => watched,
      next: async () => {
        this.set(side, true)
        const result = await items.next().finally(() => this.set(side, false))
        if (counts && !result.done) this.totals.bytes += bytesIn(result.value)
        return result
      },
      return: async () => (await items.return?.()) ?? { done: true, value: undefined },
    }
    return watched
  }
}

export class Stopwatches {
  readonly #all: Stopwatch[] = []

  source<Item>(source: AsyncIterable<Item>): AsyncIterable<Item> {
    return this.#add('source').watch(source, 'asked', true)
  }

  stage(name: string, stage: AnyStage): AnyStage {
    const stopwatch = this.#add(name)
    return (source) => stopwatch.watch(stage(stopwatch.watch(source, 'pulling', false)), 'asked', true)
  }

  async sink(
    place: string,
    source: AsyncIterable<unknown>,
    write: (source: AsyncIterable<unknown>) => Promise<void>,
  ): Promise<void> {
    const stopwatch = this.#add(place)
    stopwatch.set('asked', true)
    await write(stopwatch.watch(source, 'pulling', true)).finally(() => stopwatch.set('asked', false))
  }

  /** A stage whose output is lazy passes on what it was given. */
  results(): StageStats[] {
    const round = (seconds: number): number => Math.round(seconds * 1000) / 1000
    let before = 0
    return this.#all.map(({ totals: { stage, bytes, working, waitingForInput, waitingForOutput } }) => ({
      stage,
      bytes: (before = bytes || before),

      working: round(working),
      waitingForInput: round(waitingForInput),
      waitingForOutput: round(waitingForOutput),
    }))
  }

  #add(name: string): Stopwatch {
    this.#all.push(new Stopwatch(name))
    return this.#all.at(-1) as Stopwatch
  }
}

/** When a buffer lets data out: from its high mark down to its low one, so that a drive runs long and rests long. */
export class Watermarks {
  #draining = false

  /** The marks are in bytes. */
  constructor(
    private readonly high: number,
    private readonly low: number,
  ) {}

  shouldDrain(level: number): boolean {
    if (level >= this.high) this.#draining = true
    else if (level <= this.low) this.#draining = false
    return this.#draining
  }
}

export const DEFAULT_MARKS = { high: 0.9, low: 0 }

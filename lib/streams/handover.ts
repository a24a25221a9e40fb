/** Passes items one at a time from a writer to a reader; each `put` waits until its item has been taken. */
export class Handover<Item> implements AsyncIterableIterator<Item> {
  #offered: { item: Item; taken: () => void; refused: (error: Error) => void } | undefined
  #wake: (() => void) | undefined
  #ending: { error?: Error } | undefined
  #readerGone = false;

  [Symbol.asyncIterator](): this {
    return this
  }

  /** Items that come after the reader has stopped are dropped. */
  put(item: Item): Promise<void> {
    if (this.#ending?.error) return Promise.reject(this.#ending.error)
    if (this.#readerGone) return Promise.resolve()
    return new Promise((taken, refused) => {
      this.#offered = { item, taken, refused }
      this.#wake?.()
    })
  }

  end(error?: Error): void {
    if (error || !this.#ending) this.#ending = { error }
    if (error) this.#offered?.refused(error)
    if (error) this.#offered = undefined
    this.#wake?.()
  }

  async next(): Promise<IteratorResult<Item>> {
    while (!this.#offered && !this.#ending) await new Promise<void>((resolve) => (this.#wake = resolve))
    const offered = this.#offered
    this.#offered = undefined
    offered?.taken()
    if (offered) return { value: offered.item }
    return this.#ending?.error ? Promise.reject(this.#ending.error) : { done: true, value: undefined }
  }

  return(): Promise<IteratorResult<Item>> {
    this.#readerGone = true
    this.#offered?.taken()
    return Promise.resolve({ done: true, value: undefined })
  }
}

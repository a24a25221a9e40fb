/** What a job must undo or close, last first, however it ends. */
export class Cleanup {
  readonly #actions: (() => unknown)[] = []

  add(action: () => unknown): void {
    this.#actions.push(action)
  }

  /** A step that fails stops no other, and hides no earlier error. */
  async run(): Promise<void> {
    for (let action; (action = this.#actions.pop());) await Promise.resolve().then(action).catch(ignore)
  }
}

const ignore = (): void => undefined

/** Does some work, and closes what it has opened. */
export async function inSession<Context extends object, Result>(
  context: Context,
  work: (session: Context & { cleanup: Cleanup }) => Promise<Result>,
): Promise<Result> {
  const cleanup = new Cleanup()
  try {
    return await work({ ...context, cleanup })
  } finally {
    await cleanup.run()
  }
}

/** The same, for work that gives a stream. */
export async function* withSession<Context extends object, Item>(
  context: Context,
  work: (session: Context & { cleanup: Cleanup }) => AsyncIterable<Item>,
): AsyncGenerator<Item> {
  const cleanup = new Cleanup()
  try {
    yield* work({ ...context, cleanup })
  } finally {
    await cleanup.run()
  }
}

/**
 * Gives one source to several consumers. The source is pulled only when all of them have asked, so the slowest
 * sets the pace, and a lent chunk stays valid for each. It is closed when the last of them stops.
 */
export function tee<Item>(source: AsyncIterable<Item>, count: number): AsyncIterable<Item>[] {
  if (count === 1) return [source]
  const items = source[Symbol.asyncIterator]()
  const waiting: ((result: Promise<IteratorResult<Item>>) => void)[] = []
  let active = count

  const pullIfAllAsk = (): void => {
    if (waiting.length === 0 || waiting.length < active) return
    const result = items.next()
    for (const resolve of waiting.splice(0)) resolve(result)
  }
  return Array.from({ length: count }, () => {
    let stopped = false
    const branch: AsyncIterator<Item> = {
      next: () =>
        new Promise((resolve) => {
          waiting.push(resolve)
          pullIfAllAsk()
        }),
      async return() {
        if (!stopped && --active === 0) await items.return?.()
        stopped = true
        pullIfAllAsk()
        return { done: true, value: undefined }
      },
    }
    return { [Symbol.asyncIterator]: () => branch }
  })
}

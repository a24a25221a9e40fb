/** A package stream with every file hashed and judged. Many are hashed at once, and they are judged in order. */
import { described, type PackageEvent, type PackageStream } from '../model/model.js'
import { hold } from '../streams/blocks.js'
import type { JobPiece } from '../streams/hauling.js'
import { firstAndAll, workAhead } from '../streams/stage.js'
import { Checker, type CheckerOptions } from './checker.js'
import { Hauler, type Errand, type Hashed, type Hauling } from './hauler.js'

export async function* checked(
  source: PackageStream,
  checksums: string[],
  options: CheckerOptions & { hauling?: Hauling },
): AsyncGenerator<PackageEvent, void> {
  const { first, all } = await firstAndAll(source)
  const description = described(first?.type === 'description' ? first.description : undefined)
  const checker = new Checker(description, checksums, options)
  const hauler = new Hauler(description, checker, options.hauling ?? {}, options)

  async function* sorted(): AsyncGenerator<PackageEvent | Errand> {
    for await (const event of all) yield* event.type === 'pieces' ? hauler.sorted(event.pieces) : [event]
  }
  async function hash(pieces: JobPiece[]): Promise<Hashed> {
    const release = hold(pieces.map((piece) => piece.bytes))
    return { pieces, release, digests: await checker.hasher.hash(pieces) }
  }
  async function start(item: PackageEvent | Errand): Promise<Hashed | PackageEvent | Errand> {
    if ('piece' in item) return (await hauler.run(item)) ?? item
    return item.type === 'pieces' ? hash(item.pieces) : item
  }
  async function* judged({ pieces, digests, release }: Hashed): AsyncGenerator<PackageEvent> {
    await checker.judgeBatch(pieces, digests)
    yield { type: 'pieces', pieces }
    release()
  }

  const batches = Math.max(4, 2 * (options.threads?.cores ?? 0))
  const weigh = (item: PackageEvent | Errand): number => ('piece' in item ? batches * hauler.shareOf(item) : 1)
  for await (const result of workAhead(sorted(), batches, start, { weigh, onEnd: hauler.stop })) {
    if ('digests' in result) yield* judged(result)
    else if ('piece' in result)
      for await (const pieces of hauler.readInOrder(result.piece)) yield* judged(await hash(pieces))
    else if (result.type === 'end') yield await checker.end(result)
    else {
      yield checker.begin()
      hauler.begin()
    }
  }
}

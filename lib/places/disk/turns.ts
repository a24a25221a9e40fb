/**
 * Not every disk says that it spins. So a thread times its reads and writes, and has the storage to itself until they
 * prove quicker than any single disk or tape, and again whenever they slow down.
 */
import { interruption } from '../../errors.js'
import type { Signals } from '../../streams/hauling.js'

/** In bytes a millisecond. LTO-9 gives 400 MB/s, and a disk under 300. */
const QUICK = 450e3
const SAMPLE = 4 * 2 ** 20

const meter = (isSlow: boolean): { bytes: number; milliseconds: number; isSlow: boolean } => ({
  bytes: 0,
  milliseconds: 0,
  isSlow,
})

/** What this thread has learnt, from one file to the next. */
const meters = { read: meter(true), write: meter(false) }

export class Turns {
  #hasTurn = false

  constructor(
    private readonly signals: Signals,
    /** Which of its calls may be slow from seeking. */
    private readonly maySeek: Record<keyof typeof meters, boolean>,
  ) {}

  /** It throws once the job has stopped. */
  time(kind: keyof typeof meters, bytes: number, call: () => void): void {
    const needsTurn = (this.maySeek.read && meters.read.isSlow) || (this.maySeek.write && meters.write.isSlow)
    if (!needsTurn) this.end()
    else if (!this.#hasTurn) this.signals.takeTurn()
    this.#hasTurn = needsTurn
    if (this.signals.isStopped) throw interruption()

    const start = performance.now()
    call()
    const current = meters[kind]
    current.milliseconds += performance.now() - start
    if ((current.bytes += bytes) >= SAMPLE) meters[kind] = meter(current.bytes < QUICK * current.milliseconds)
  }

  end(): void {
    if (this.#hasTurn) this.signals.giveUpTurn()
    this.#hasTurn = false
  }
}

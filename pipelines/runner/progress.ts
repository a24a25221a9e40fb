export interface Progress {
  bytes: number
  totalBytes: number
  /** The file that is passing. */
  path: string
}

/** Counts the bytes that have been read, here or in other threads. */
export class Odometer {
  totalBytes = 0
  #bytes = 0
  #most = 0

  constructor(
    private readonly onProgress: ((progress: Progress) => void) | undefined,
    /** It may be called from a timer, where nothing would catch what the listener throws. */
    private readonly onError: (error: unknown) => void,
  ) {}

  /** A file that must be read again is taken back, which is never shown. */
  readonly advance = (count: number, path: string): void => {
    this.#most = Math.max(this.#most, (this.#bytes += count))
    try {
      this.onProgress?.({ bytes: this.#most, totalBytes: this.totalBytes, path })
    } catch (error) {
      this.onError(error)
    }
  }
}

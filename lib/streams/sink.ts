/** Where a stream ends. A job commits its sinks only after every one of them has written everything. */
export interface Sink<Item> {
  write(source: AsyncIterable<Item>): Promise<void>
  commit(): Promise<void>
  /** Removes whatever was not committed, and closes the sink. Called however the job ends. */
  close(): Promise<void>
}

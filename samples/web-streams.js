// node web-streams.js SOURCE NAME.axf BYTES: the same as it-pipe.js, with Web Streams.
import { checkFixity, chunk, emitFooters, frame, pad, read, span, toWebTransform } from 'arcpipe/stages'

const [source, destination, size] = process.argv.slice(2)
await ReadableStream.from(read(source))
  .pipeThrough(toWebTransform(checkFixity()))
  .pipeThrough(toWebTransform(emitFooters()))
  .pipeThrough(toWebTransform(frame()))
  .pipeThrough(toWebTransform(pad()))
  .pipeThrough(toWebTransform(chunk()))
  .pipeThrough(toWebTransform(span(destination, { size: Number(size) })))
  .pipeTo(new WritableStream({ write: (fragment) => console.log(fragment.place) }))

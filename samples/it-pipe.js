// node it-pipe.js SOURCE NAME.axf BYTES: an AXF object in fragments, from stages joined by it-pipe.
import { checkFixity, chunk, emitFooters, frame, pad, read, span } from 'arcpipe/stages'
import { pipe } from 'it-pipe'

const [source, destination, size] = process.argv.slice(2)
const bytes = pipe(read(source), checkFixity(), emitFooters(), frame(), pad(), chunk())
for await (const fragment of pipe(bytes, span(destination, { size: Number(size) }))) {
  console.log(fragment.place)
}

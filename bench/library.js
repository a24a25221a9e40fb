// node library.js open|verify PACKAGE: reads all of it, checked, on one thread.
import { open, verify } from 'arcpipe'

const [way, source] = process.argv.slice(2)
if (way === 'verify') process.exitCode = (await verify(source, { concurrency: 1 })).ok ? 0 : 1
else {
  const opened = await open(source)
  for await (const file of opened) await file.stream().pipeTo(new WritableStream())
  await opened.close()
}

// An HTTP handler that serves the files of an AXF object, or any other package, each checked as it goes.
import type { IncomingMessage, ServerResponse } from 'node:http'
import { pipeline } from 'node:stream/promises'
import { ArcpipeError, open } from 'arcpipe'

export async function serveFile(source: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    await using opened = await open(source)
    const file = opened.file(decodeURIComponent(new URL(request.url ?? '', 'http://localhost').pathname))
    const headers = { 'content-type': 'application/octet-stream', 'content-length': file.size }
    await pipeline(file.stream(), response.writeHead(200, headers))
  } catch (error) {
    if (response.headersSent) response.destroy()
    else response.writeHead(error instanceof ArcpipeError && error.code === 'PATH_NOT_FOUND' ? 404 : 500).end()
  }
}

// An HTTP handler that turns an uploaded XFDU zip, or any other package, into an AXF reply.
import type { IncomingMessage, ServerResponse } from 'node:http'
import { pipeline } from 'node:stream/promises'
import { ArcpipeError, convertToStream } from 'arcpipe'

export async function uploadToAxf(request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    const { stream, size } = await convertToStream(request, { to: 'axf' })
    await pipeline(stream, response.writeHead(200, { 'content-length': size }))
  } catch (error) {
    // Damage that shows only on the way cuts the reply short of its length.
    if (response.headersSent) response.destroy()
    else if (error instanceof ArcpipeError) response.writeHead(400).end(error.code)
    else response.writeHead(500).end()
  }
}

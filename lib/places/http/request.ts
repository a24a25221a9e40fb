/** One GET, with its redirects, and what its failure means. */
import { request as httpRequest, type IncomingMessage } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { ArcpipeError } from '../../errors.js'
import { retryAfter } from '../../streams/retry.js'

const IDLE_MS = 60_000
const MOST_REDIRECTS = 10

/** Worth another try, after the milliseconds that the server has asked for, if any. */
export class Transient extends Error {
  constructor(
    message: string,
    readonly delay?: number,
  ) {
    super(message)
  }
}

export class Refused extends ArcpipeError {
  constructor(
    label: string,
    readonly isAbsent: boolean,
    answer: string,
  ) {
    super(isAbsent ? 'SOURCE_NOT_FOUND' : 'NETWORK_FAILED', label, answer)
  }
}

function ask(url: URL, headers: Record<string, string>, signal?: AbortSignal): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { headers: { ...headers, 'accept-encoding': 'identity' }, signal, timeout: IDLE_MS }
    const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, options, resolve)
    request.on('timeout', () => request.destroy(new Transient('the server has stopped answering')))
    request.on('error', reject).end()
  })
}

/** Never from https to http. */
function redirectOf({ statusCode: status = 0, headers: { location } }: IncomingMessage, from: URL): URL | undefined {
  if (status < 300 || status >= 400 || !location || !URL.canParse(location, from.href)) return undefined
  const next = new URL(location, from)
  return next.protocol === 'https:' || next.protocol === from.protocol ? next : undefined
}

export async function get(
  url: URL,
  label: string,
  headers: Record<string, string>,
  signal?: AbortSignal,
): Promise<IncomingMessage> {
  for (let redirects = 0; ; redirects++) {
    const response = await ask(url, headers, signal)
    const { statusCode: status = 0, statusMessage = '' } = response
    if (status === 200 || status === 206 || status === 416) return response
    response.destroy()
    const next = redirects < MOST_REDIRECTS && redirectOf(response, url)
    if (next) {
      url = next
      continue
    }
    const answer = `the server answers ${status} ${statusMessage}`.trim()
    if (status >= 500 || status === 408 || status === 429)
      throw new Transient(answer, retryAfter(response.headers['retry-after']))
    throw new Refused(label, status === 404 || status === 410, answer)
  }
}

/** AWS's own client, which is optional. It finds keys, a region and an endpoint in its usual variables and profiles. */
import type * as Sdk from '@aws-sdk/client-s3'
import { ArcpipeError } from '../../errors.js'
import { loadOptional } from '../../installed/packages.js'

const IDLE_MS = 60_000
const DEFAULT_REGION = 'us-east-1'

const quiet = (): void => undefined

const clients = new Map<string, Promise<Sdk.S3>>()

/** Jobs with the same settings share their connections, and so the limit on them. */
export function clientFor(connections: number): Promise<Sdk.S3> {
  // The version that we allow will never drop this Node, which it warns of.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true'
  const settings = JSON.stringify([connections, Object.entries(process.env).filter(([name]) => /^AWS_/.test(name))])
  const client = clients.get(settings) ?? create(connections)
  clients.set(settings, client)
  return client
}

/** Variables from a file with Windows' line ends have a return at theirs. */
function cleaned<Keys extends { accessKeyId: string; secretAccessKey: string; sessionToken?: string }>(
  keys: Keys,
): Keys {
  const accessKeyId = keys.accessKeyId.trim()
  const sessionToken = keys.sessionToken?.trim()
  if (/[^ -~]/.test(accessKeyId + (sessionToken ?? '')))
    throw new ArcpipeError(
      'UNAUTHORISED',
      undefined,
      'the ID of the key for S3, or its session token, has a character that none can',
    )
  return { ...keys, accessKeyId, sessionToken, secretAccessKey: keys.secretAccessKey.trim() }
}

async function create(maxSockets: number): Promise<Sdk.S3> {
  const { S3 } = await loadOptional<typeof Sdk>('@aws-sdk/client-s3', 'S3')
  const { config } = new S3({})
  const client = new S3({
    region: process.env.AWS_REGION?.trim() || (await config.region().catch(() => DEFAULT_REGION)),
    credentials: async () => cleaned(await config.credentials()),
    followRegionRedirects: true,
    // Few servers but AWS's have a host name for each bucket.
    forcePathStyle: (await config.serviceConfiguredEndpoint?.()) !== undefined,
    // Its own retries would not cover a body that is cut.
    maxAttempts: 1,
    // Ceph refuses its default checksums. Content-MD5 is checked by every server.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    // It would print to the console.
    logger: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    requestHandler: {
      socketTimeout: IDLE_MS,
      httpAgent: { maxSockets },
      httpsAgent: { maxSockets },
      socketAcquisitionWarningTimeout: 2 ** 31 - 1,
    },
  })
  // The signature covers Content-MD5, and so the body, which then need not be hashed a second time.
  client.middlewareStack.add(
    (next) => (call) => {
      const { headers } = call.request as { headers: Record<string, string> }
      if ('ContentMD5' in call.input && 'Body' in call.input) headers['x-amz-content-sha256'] = 'UNSIGNED-PAYLOAD'
      return next(call)
    },
    { step: 'build' },
  )
  return client
}

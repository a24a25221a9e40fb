import { once } from 'node:events'
import type { Command } from 'commander'
import { local } from '../../lib/places/place.js'
import { parsePlace } from '../../lib/places/table.js'
import { formatSize, parseSize } from '../../lib/sizes.js'
import { serve, USUAL_PORT, type ServeOptions } from '../../pipelines/network/receiver.js'
import { examples, parseCount } from '../flags.js'
import { interruptibly } from '../signals.js'
import { printJson, printLines } from '../output/terminal.js'

export function define(command: Command): void {
  command
    .description(
      'Receive AXF packages by tus 1.0, or by a plain PUT. Each appears in the folder as NAME.axf once it is verified and flushed. It runs until it is stopped.',
    )
    .argument('<folder>', 'made if it does not exist')
    .requiredOption('--token-file <file>', 'holds the token that senders must have')
    .option('--port <number>', '0 takes any that is free', parseCount, USUAL_PORT)
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--tls-cert <file>', 'a certificate chain, in PEM form')
    .option('--tls-key <file>', 'its private key')
    .option('--max-size <size>', 'of one package (default: 1TiB)', parseSize)
    .option('--max-connections <number>', '(default: 64)', parseCount)
    .option('--idle-timeout <seconds>', '(default: 60)', parseCount)
    .option('--json', 'print one JSON object for the URL, and one for each package')
    .addHelpText(
      'after',
      examples(
        'arcpipe serve inbox --token-file token',
        'arcpipe serve inbox --token-file token --host 0.0.0.0 --tls-cert cert.pem --tls-key key.pem',
        'curl --fail-with-body -T scans.axf -H "Authorization: Bearer $(cat token)" http://127.0.0.1:2034/files/',
      ),
    )
    .action(async (folder: string, flags: ServeOptions & { json?: boolean }) => {
      const say = (facts: object, line: string): void =>
        flags.json ? printJson('stdout', { ok: true, ...facts }) : printLines('stdout', [line])
      await interruptibly(async (signal) => {
        const receiver = await serve(local(parsePlace(folder)), {
          ...flags,
          onReceived: (receipt) => say(receipt, `Received ${receipt.name}: ${formatSize(receipt.bytes)}, verified`),
          onRefused: (reason) => printLines('stderr', [`refused: ${reason}`]),
        })
        say({ url: receiver.url }, `Listening on ${receiver.url}`)
        if (!/^https:|\/\/(127\.|localhost:|\[::1\])/.test(receiver.url))
          printLines('stderr', ['note: without --tls-cert, the token and the data cross the network in the clear'])
        if (!signal.aborted) await once(signal, 'abort')
        await receiver.close()
      }, true)
    })
}

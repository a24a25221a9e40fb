version: 1
description: Receive one package on a socket, verify it as it comes, and append it to a tape.
parameters:
  listen: { description: where to listen, default: 'tcp-listen://127.0.0.1:2034' }
  tape: { description: a prepared medium, default: 'tape:/dev/nst0' }
  buffer: { description: how much to gather before the drive starts, default: 1GiB }
source: ${listen}
sinks:
  - place: ${tape}
    stages:
      - emit-footers
      - frame
      - pad
      - chunk
      - stage: buffer
        size: ${buffer}
      - span

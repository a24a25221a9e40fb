# What "arcpipe convert --span" does, with each stage of the AXF writer named.
version: 1
description: Write an AXF object in fragments.
parameters:
  source: { description: the package or folder to read }
  destination: { description: 'NAME.axf, for NAME.1.axf, NAME.2.axf and so on' }
  size: { description: the most in one fragment, default: 4GB }
source: ${source}
stages:
  - stage: check-fixity
    checksums: [SHA-256, MD5]
sinks:
  - place: ${destination}
    stages:
      - stage: emit-footers
        chunkSize: 1KiB
      - frame
      - pad
      - chunk
      - stage: span
        size: ${size}

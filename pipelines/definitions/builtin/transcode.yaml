version: 1
description: Convert a package to the format that the destination's suffix names.
parameters:
  source: { description: the package or folder to read }
  destination: { description: 'the package to write, such as out.pax.zip' }
  checksum: { description: the checksum to add, default: SHA-256 }
source: ${source}
stages:
  - stage: check-fixity
    checksums: ${checksum}
sinks:
  - ${destination}

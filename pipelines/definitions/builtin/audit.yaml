version: 1
description: Check every file of a package, at a pace that leaves the storage usable.
parameters:
  source: { description: the package to check }
  rate: { description: the most to read each second, default: 10GB }
source: ${source}
stages:
  - stage: rate-limit
    rate: ${rate}
  - stage: check-fixity
    keepGoing: true
    needsManifest: true

version: 1
description: Convert a package, and name its empty files.
parameters:
  source: { description: the package or folder to read }
  destination: { description: the package to write }
source: ${source}
stages:
  - stage: module
    path: warn-of-empty.js # relative to this file
    takes: package
sinks:
  - ${destination}

version: 1
description: Write two tape copies from one read, and read both back.
parameters:
  source: { description: the package or folder to read }
  first: { description: a prepared medium, default: 'tape:/dev/nst0' }
  second: { description: another, default: 'tape:/dev/nst1' }
source: ${source}
stages:
  - amend # gives the package its UUID here, so that both copies have the same
sinks:
  - place: ${first}
    verify: true
  - place: ${second}
    verify: true

#!/usr/bin/env bash
# Measures what the quick and system suites cover of the source, also in child processes and threads.
# Arguments name other test files. coverage/index.html shows the lines.
set -euo pipefail
cd "$(dirname "$0")/.."

npx tsc --sourceMap
# The command runs unbundled: what a bundle leaves out would count as covered.
echo "import('../cli/main.js')" >dist/bin/arcpipe.js
trap 'node scripts/compile.js' EXIT
# The matrix of tape faults would take longer than all the rest.
tests=${*:-$(find test -name '*.test.js' -o -name '*.system.js' ! -name 'tape-faults.*')}
rm -rf coverage
printf '%s\n' $tests | TAP_TIMEOUT=1800 NODE_V8_COVERAGE=$PWD/coverage/tmp xargs -P2 -n1 sh -c 'node "$0" >/dev/null || echo "$0 failed" >&2'
npx c8 report --merge-async --exclude-after-remap --include '{api,cli,pipelines,transforms,lib}/**/*.ts' \
  --reporter text --reporter html
rm -rf coverage/tmp

#!/usr/bin/env bash
# Installs the package outside the checkout, as a user would: check-install.sh pack|git [NPM OPTION...]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

case $1 in
  pack) (cd "$root" && npm pack --silent --pack-destination "$work" >/dev/null) && from=$(echo "$work"/arcpipe-*.tgz) ;;
  git) from=git+file://$root ;;
esac
echo '{ "private": true, "type": "module" }' >package.json
npm install --silent --no-audit --no-fund "${@:2}" "$from" @types/node@20
PATH=$work/node_modules/.bin:$PATH

cp -r "$root/samples/tide-gauge" .
arcpipe convert tide-gauge t.axf --parity
arcpipe run transcode --set source=t.axf --set destination=t.pax.zip
arcpipe batch --to xfdu --out back t.pax.zip
diff -r tide-gauge back/t.xfdu

cat >use.ts <<'END'
import { verify, type Report } from 'arcpipe'
import { decode } from 'arcpipe/codecs'
import { packTar } from 'arcpipe/stages'
const report: Report = await verify('t.pax.zip')
// @ts-expect-error: a package is not yet entries
export const misfit = () => packTar()(decode()(process.stdin))
if (report.files.verified !== 4) throw new Error(JSON.stringify(report))
END
cp node_modules/arcpipe/samples/*.ts "$root/test/fixtures/installed.js" .
node "$root/node_modules/typescript/bin/tsc" --strict --module nodenext --target es2023 ./*.ts
node use.js
node installed.js

# None of these can succeed here. What matters is whether they get as far as trying.
export AWS_ENDPOINT_URL=http://127.0.0.1:1 AWS_EC2_METADATA_DISABLED=true AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null
export AWS_ACCESS_KEY_ID=madeupkey AWS_SECRET_ACCESS_KEY=madeupsecret
said=$(timeout 5 arcpipe verify s3://none/a 2>&1 || true; arcpipe worker --queue redis://127.0.0.1:1 2>&1 || true; arcpipe tape status tape:/dev/null 2>&1 || true)
expected=0
[[ $* != *--omit=optional* ]] || expected=3
[[ $(grep -c 'DEPENDENCY_MISSING.*npm install' <<<"$said") == "$expected" ]] || { echo "$said" >&2; exit 1; }

#!/bin/sh
# Each file gets a guest of its own, and they run side by side. Arguments pick files.
cd "$(dirname "$0")/../.." || exit 1
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT
guest() {
  case $1 in
    drives) test/tape/with-tape.sh --drives 5 --size 6 -- node test/tape/drives.js ;;
    room) test/tape/with-tape.sh --size 6 -- test/tape/library.sh node test/tape/room.js ;;
  esac
}
[ $# -gt 0 ] || set -- drives room
for name; do (guest "$name" >"$logs/$name" 2>&1 || touch "$logs/$name.failed") & done
wait
for name; do cat "$logs/$name"; done
for name; do cat "$logs/$name"; done | awk '/^# \{ total/ { for (at = 3; at < NF; at += 2) sum[$at] += $(at + 1) }
  END { printf "# { total: %d, pass: %d, fail: %d, skip: %d }\n", sum["total:"], sum["pass:"], sum["fail:"], sum["skip:"] }'
! ls "$logs"/*.failed >/dev/null 2>&1

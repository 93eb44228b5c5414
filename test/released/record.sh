#!/bin/sh
# record.sh BK NAME: has that bk build `project` and lock a Maven library, and packs what it wrote as NAME.tar.gz.
# Run it once for each release that changes a format, and keep the older archives.
set -eu
bk=$1 here=$(cd "$(dirname "$0")" && pwd) work=/tmp/bk-recording
mkdir "$work"
trap 'rm -rf "$work"' EXIT
cp -R "$here/project" "$work"
cd "$work/project"
run() { env -i PATH="$PATH" HOME="$work" BK_CACHE_DIR="$work/cache" "$bk" "$@"; }
run build //:small //:large
run build //:broken || true
run kill
"$bk" init "$work/maven" && cd "$work/maven"
printf '[libraries]\njunit = "junit:junit:4.13.2"\n' >maven.toml
"$bk" maven lock
tar -czf "$here/$2.tar.gz" -C "$work" --owner=0 --group=0 --numeric-owner cache project/buck-out maven

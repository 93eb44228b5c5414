# Copies a locked package out of Cargo's own downloads, and has Cargo fetch it if it is not among them.
#
#   fetch_package.sh OUTPUT WORKSPACE crate NAME-VERSION SHA256
#   fetch_package.sh OUTPUT WORKSPACE git COMMIT
set -e
out=$1 workspace=$2 kind=$3 wanted=$4 sha256=$5
home=${CARGO_HOME:-$HOME/.cargo}
mkdir -p "$out"

copy_crate() {
  # Two registries may have a package of one name.
  for archive in "$home"/registry/cache/*/"$wanted.crate"; do
    [ -f "$archive" ] || continue
    found=$(sha256sum <"$archive" 2>/dev/null || shasum -a 256 <"$archive")
    [ "${found%% *}" != "$sha256" ] || exec tar -xzof "$archive" -C "$out" --strip-components=1
    problem="$archive does not have the checksum that Cargo.lock gives; if the lock is right, delete that file"
  done
}

copy_git() {
  for checkout in "$home"/git/checkouts/*/*; do
    case $wanted in "${checkout##*/}"*) [ -e "$checkout/.cargo-ok" ] || continue ;; *) continue ;; esac
    cp -RP "$checkout/." "$out"
    exec find "$out" \( -name .git -o -name .cargo-ok \) -prune -exec rm -rf {} +
  done
}

"copy_$kind"
(cd "./$workspace" && cargo fetch --locked --quiet)
"copy_$kind"
echo "${problem:-Cargo has not downloaded $wanted}" >&2
exit 1

# Copies a locked package out of Cargo's own downloads, and has Cargo fetch it if it is not among them.
#
#   fetch_package.sh OUTPUT WORKSPACE crate NAME-VERSION SHA256
#   fetch_package.sh OUTPUT WORKSPACE git COMMIT
set -e
out=$1 workspace=$2 kind=$3 wanted=$4 sha256=$5
# In a hook of git, these name the project's own repository.
unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE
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
    # Cargo never looks at its checkout again, but the copy will be shared under the commit's name.
    changes=$(git -C "$checkout" -c core.excludesFile= status --porcelain --ignored -- . ':!*.cargo-ok')
    if [ -n "$changes" ] || [ "$(git -C "$checkout" rev-parse HEAD)" != "$wanted" ]; then
      problem="$checkout differs from the commit that Cargo.lock gives; delete that directory"
      continue
    fi
    cp -RP "$checkout/." "$out"
    exec find "$out" \( -name .git -o -name .cargo-ok \) -prune -exec rm -rf {} +
  done
}

"copy_$kind"
(cd "./$workspace" && cargo fetch --locked --quiet)
"copy_$kind"
echo "${problem:-Cargo has not downloaded $wanted}" >&2
exit 1

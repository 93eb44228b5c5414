# Runs a script of a package.json as npm and pnpm do, without the time that they take to start.
#
#   run_script.sh ROOT MANAGER DIRECTORY NAME PRE COMMAND POST [ARG...]
#
# ROOT is the project's root, or `-` for the working copy. PRE and POST may be empty. The arguments go to COMMAND.
root=$1 manager=$2 directory=$3 name=$4 pre=$5 command=$6 post=$7
shift 7

if [ "$root" = - ]; then
  root=$BK_WORKING_COPY
  # Node checks what it finds in its compile cache against the source.
  ln -s "$BK_WORKING_COPY_CACHE" "$TMPDIR/node-compile-cache"
  # A manager that the script starts must install nothing, and leave the user's home alone.
  export npm_config_update_notifier=false pnpm_config_update_notifier=false npm_config_cache="$TMPDIR/npm"
  export npm_config_verify_deps_before_run=false pnpm_config_verify_deps_before_run=false
  [ "$manager" = pnpm ] || unset npm_config_verify_deps_before_run
  # Git would refresh the checkout's index, and a server that outlives the script would go on writing to the copy.
  export GIT_OPTIONAL_LOCKS=0 TURBO_DAEMON=false NX_DAEMON=false
  export NEXT_TELEMETRY_DISABLED=1 TURBO_TELEMETRY_DISABLED=1 ASTRO_TELEMETRY_DISABLED=1 NUXT_TELEMETRY_DISABLED=1
  if [ -n "$BK_TEST_REPORT$COVERAGE_OUTPUT_FILE" ] && [ -n "$BK_NODE_TEST_HOOK" ]; then
    case $BK_NODE_TEST_HOOK in /*) ;; *) BK_NODE_TEST_HOOK=$PWD/$BK_NODE_TEST_HOOK ;; esac
    # The checkout's path may hold a character that NODE_OPTIONS would take apart.
    ln -s "$BK_NODE_TEST_HOOK" "$TMPDIR/bk-test-hook.cjs"
    # Many scripts replace NODE_OPTIONS, so the `node` on PATH puts the hook back.
    mkdir "$TMPDIR/bk-node" && ln -s "$(NODE_OPTIONS= node -p process.execPath)" "$TMPDIR/bk-node/.real"
    printf '%s\n' '#!/bin/sh' 'case $NODE_OPTIONS in *bk-test-hook.cjs*) ;; *)' \
      '  export NODE_OPTIONS="${NODE_OPTIONS:+$NODE_OPTIONS }--require=\"${0%/*/*}/bk-test-hook.cjs\"" ;;' \
      'esac' 'exec "${0%/*}/.real" "$@"' > "$TMPDIR/bk-node/node"
    chmod +x "$TMPDIR/bk-node/node"
    export PATH="$TMPDIR/bk-node:$PATH"
    export NODE_OPTIONS="${NODE_OPTIONS:+$NODE_OPTIONS }--require=\"$TMPDIR/bk-test-hook.cjs\""
  fi
fi

cd "$root" && root=$PWD && cd "./$directory" || exit
bins= above=$PWD
while :; do
  bins=$bins$above/node_modules/.bin:
  [ ${#above} -gt ${#root} ] || break
  above=${above%/*}
done
npm_execpath=$(command -v "$manager")
# Each manager brings a node-gyp. Behind a shim such as Corepack's it cannot be found, so npm's is the next choice.
for owner in "$manager" npm; do
  package=$(command -v "$owner") && package=$(readlink -f "$package") || continue
  case $owner in
    npm) package=${package%/*/*} gyp_bin=node_modules/@npmcli/run-script/lib/node-gyp-bin ;;
    pnpm) package=${package%/*/*}/dist gyp_bin=node-gyp-bin ;;
  esac
  [ -d "$package/$gyp_bin" ] || continue
  bins=$bins$package/$gyp_bin:
  export npm_config_node_gyp="${npm_config_node_gyp:-$package/node_modules/node-gyp/bin/node-gyp.js}"
  break
done
export PATH="$bins$PATH" INIT_CWD="$PWD" npm_package_json="$PWD/package.json" npm_execpath
npm_node_execpath=$(command -v node)
export npm_node_execpath npm_config_user_agent="$manager/ bk" npm_command=run-script npm_lifecycle_event npm_lifecycle_script

npm_lifecycle_event=pre$name npm_lifecycle_script=$pre
[ -z "$pre" ] || sh -c "$pre" || exit
npm_lifecycle_event=$name npm_lifecycle_script=$command
[ $# = 0 ] || command="$command \"\$@\""
[ -n "$post" ] || exec sh -c "$command" sh "$@"
sh -c "$command" sh "$@" || exit
npm_lifecycle_event=post$name npm_lifecycle_script=$post
exec sh -c "$post"

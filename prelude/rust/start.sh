# Starts the compiler or a compiled crate with the variables that Cargo gives it.
#
#   start.sh compile SETTINGS VARIABLES METADATA WORD... -- ARG...
#   start.sh run|doctest SETTINGS OUTPUT DIRECTORY WORD... -- ARG...
#
# The words and arguments go to `env`. The word `+NAME=PATH` stands for a variable that holds the absolute path, and
# `+=PATH` for that path alone. SETTINGS is a build script's file of more variables. `-` stands for none.
#
# `env!("CARGO_MANIFEST_DIR")` and its kin are compiled in, and a cached program must not read the checkout that built
# it. So the compiler gets paths below /proc/self/fd/9, and each run opens that descriptor on its own project's root.
mode=$1 settings=$2
if [ "$mode" = compile ]; then
  variables=$3 metadata=$4 root=$PWD
else
  # Any OUTPUT shows where the root is.
  root=$(CDPATH= cd "${3%buck-out/*}." && pwd -P) directory=$4
  [ "$mode" = run ] || cd "$root" || exit
fi
shift 4
exec 9<"$root"
if [ "$mode" != run ] && [ -d /proc/self/fd/9 ]; then root=/proc/self/fd/9; fi
# CARGO_TARGET_TMPDIR.
[ "$mode" = compile ] || exec 8<"${TMPDIR:-/tmp}"

part=words
for word; do
  shift
  case $part:$word in
    words:--) part=$mode && continue ;;
    words:+*)
      name=${word%%=*} path=${word#*=}
      case $path in /*) ;; *) path=$root${path:+/$path} ;; esac
      if [ "$name" = + ]; then word=$path; else word=${name#+}=$path; fi
      ;;
    doctest:*) word=--test-args=$word ;;
  esac
  set -- "$@" "$word"
done
[ "$settings" = - ] || . "$settings"

case $mode in
  run)
    [ "$directory" = - ] || cd "$root/$directory" || exit
    exec env -- "$@"
    ;;
  doctest) exec env -- "$@" ;;
esac

if [ "$variables" = - ]; then exec env -- "$@"; fi
scratch=$BUCK_SCRATCH_PATH
# `--emit` cannot take a path with a comma, which a target's name may have.
case $metadata in *,*) emitted=$scratch/metadata ;; *) emitted=$metadata ;; esac
[ "$metadata" = - ] || set -- "$@" "--emit=metadata=$emitted"
[ -z "$BK_STATE_DIR" ] || set -- "$@" "-Cincremental=$BK_STATE_DIR"
env -- "$@" "--emit=dep-info=$scratch/reads" "--remap-path-prefix=$(pwd -P)=" || exit
[ "$emitted" = "$metadata" ] || mv "$emitted" "$metadata" || exit
exec sed -n 's/^# env-dep:\([^=]*\).*/\1/p' "$scratch/reads" >"$variables"

# Starts the compiler or a compiled crate with the variables that Cargo gives it.
#
#   start.sh compile SETTINGS VARIABLES METADATA WORD... -- ARG...
#   start.sh run|doctest SETTINGS OUTPUT DIRECTORY WORD... -- ARG...
#
# The words and arguments go to `env`. The word `+NAME=PATH` stands for a variable that holds the absolute path, and
# `+=PATH` for that path alone, and `:TEXT` for any text. SETTINGS is a build script's file of more variables. `-` stands
# for none.
#
# `env!("CARGO_MANIFEST_DIR")` and its kin are compiled in, and a cached program must not read the checkout that built
# it. So the compiler gets paths below /proc/self/fd/9, and each run opens that descriptor on its own project's root.
#
# A variable of this script would replace an inherited one of its name, hence the prefix.
bk_mode=$1 bk_settings=$2 bk_start=
if [ "$bk_mode" = compile ]; then
  bk_variables=$3 bk_metadata=$4 bk_root=$PWD
else
  # Any OUTPUT shows where the root is. A genrule names it from within buck-out.
  case $3 in *buck-out/*) bk_root=$3 ;; *) bk_root=$PWD/ bk_start=$PWD ;; esac
  bk_root=$(CDPATH= cd "${bk_root%buck-out/*}." && pwd -P) bk_directory=$4
  [ "$bk_mode" = run ] || cd "$bk_root" || exit
fi
shift 4
exec 9<"$bk_root"
if [ "$bk_mode" != run ] && [ -d /proc/self/fd/9 ]; then bk_root=/proc/self/fd/9; fi
# CARGO_TARGET_TMPDIR.
[ "$bk_mode" = compile ] || exec 8<"${TMPDIR:-/tmp}"

bk_part=words
for bk_word; do
  shift
  case $bk_part:$bk_word in
    words:--) bk_part=$bk_mode && continue ;;
    words::*) bk_word=${bk_word#:} ;;
    words:+*)
      bk_name=${bk_word%%=*} bk_path=${bk_word#*=}
      case $bk_path in /*) ;; ../*) bk_path=${bk_start:-$bk_root}/$bk_path ;; *) bk_path=$bk_root${bk_path:+/${bk_path#./}} ;; esac
      if [ "$bk_name" = + ]; then bk_word=$bk_path; else bk_word=${bk_name#+}=$bk_path; fi
      ;;
    doctest:*) bk_word=--test-args=$bk_word ;;
  esac
  set -- "$@" "$bk_word"
done
[ "$bk_settings" = - ] || . "$bk_settings"

case $bk_mode in
  run)
    [ "$bk_directory" = - ] || cd "$bk_root/$bk_directory" || exit
    exec env -- "$@"
    ;;
  doctest) exec env -- "$@" ;;
esac

if [ "$bk_variables" = - ]; then exec env -- "$@"; fi
bk_scratch=$BUCK_SCRATCH_PATH
# `--emit` cannot take a path with a comma, which a target's name may have.
case $bk_metadata in *,*) bk_emitted=$bk_scratch/metadata ;; *) bk_emitted=$bk_metadata ;; esac
[ "$bk_metadata" = - ] || set -- "$@" "--emit=metadata=$bk_emitted"
[ -z "$BK_STATE_DIR" ] || set -- "$@" "-Cincremental=$BK_STATE_DIR"
env -- "$@" "--emit=dep-info=$bk_scratch/reads" "--remap-path-prefix=$(pwd -P)=" || exit
[ "$bk_emitted" = "$bk_metadata" ] || mv "$bk_emitted" "$bk_metadata" || exit
exec sed -n 's/^# env-dep:\([^=]*\).*/\1/p' "$bk_scratch/reads" >"$bk_variables"

# Starts a test's program in the directory where `go test` would.
#
#   start_test.sh DIRECTORY PROGRAM ARG...
#
# Tests find their data with `runtime.Caller`, and a cached program must not read the checkout that built it. So on
# Linux its sources' paths begin with /proc/self/fd/9, and each run opens that descriptor on its own project's root.
directory=$1 program=$2
shift 2
case $program in /*) ;; *) program=$PWD/$program ;; esac
exec 9<"${program%buck-out/*}."
CDPATH= cd -P "$directory" || exit
exec "$program" "$@"

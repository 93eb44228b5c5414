# Copies files of a module out of Go's own downloads, and has Go fetch the module if it is not among them.
#
#   fetch_package.sh OUTPUT WORKSPACE MODULE@VERSION SUM PATH...
set -e
out=$PWD/$1 workspace=$2 module=$3 sum=$4
shift 4
cd "./$workspace"
[ -f go.work ] && export GOWORK= || export GOWORK=off
answer=$(go mod download -json "$module") || { printf '%s\n' "$answer" >&2 && exit 1; }
case $answer in
  *"\"Sum\": \"$sum\""*) ;;
  *) echo "$module does not have the checksum $sum, which go.sum gives" >&2 && exit 1 ;;
esac
directory=${answer#*\"Dir\": \"}
mkdir -p "$out"
tar -cf "$TMPDIR/files.tar" -C "${directory%%\",*}" -- "$@"
tar -xof "$TMPDIR/files.tar" -C "$out"
chmod -R u+w "$out"

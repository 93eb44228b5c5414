# Describes the standard library for one platform, as JSON.
#
#   list_standard.sh OUTPUT FLAG...
set -e
out=$1 scratch=$PWD/$BUCK_SCRATCH_PATH
shift
exec >"$out"
export GOCACHE="$scratch" GODEBUG=goindex=0 GOENV=off GOFLAGS= GOMODCACHE="$scratch/modules" GOTOOLCHAIN=local GOWORK=off
cd "$GOROOT/src"

# Go would read all the tests too, and each new daemon would have to check those files. The overlay hides them.
find . \( -path ./cmd -o -name testdata \) -prune -o -name '*_test.go' -print >"$scratch/tests"
sed '1s/^/{"Replace": {"/; 1!s/^/"/; s/$/": ""/; $!s/$/,/; $s/$/}}/' "$scratch/tests" >"$scratch/overlay"
[ -s "$scratch/tests" ] || echo '{}' >"$scratch/overlay"
fields=ImportPath,Imports,ImportMap,GoFiles,CgoFiles,CFiles,SFiles,SysoFiles,EmbedPatterns,EmbedFiles,CgoCFLAGS,CgoCPPFLAGS,CgoLDFLAGS
../bin/go list -e -deps -overlay="$scratch/overlay" "$@" -json=$fields std >"$scratch/packages"

echo '{"tags": ['
../bin/go list -find "$@" -f '{{range context.ReleaseTags}}"{{.}}",{{end}}{{range context.ToolTags}}"{{.}}",{{end}}' unsafe
echo '"gc"], "changes": ['
# Each GODEBUG setting whose default has changed, with the release that changed it and its value before.
sed -n 's/.*{Name: \("[^"]*"\).*Changed: \([0-9]*\), Old: \("[^"]*"\).*/[\1, \2, \3],/p' internal/godebugs/table.go | sed '$s/,$//'
echo '], "packages": ['
sed '$!s/^}$/},/' "$scratch/packages"
echo ']}'

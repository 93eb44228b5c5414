# Describes the standard library for one platform, as JSON.
#
#   list_standard.sh OUTPUT FLAG...
set -e
out=$1 scratch=$PWD/$BUCK_SCRATCH_PATH
shift
exec >"$out"
export GOCACHE="$scratch" GODEBUG=goindex=0 GOENV=off GOFLAGS= GOTOOLCHAIN=local GOWORK=off
cd "$GOROOT/src"
fields=ImportPath,Imports,ImportMap,GoFiles,CgoFiles,CFiles,SFiles,SysoFiles,EmbedPatterns,EmbedFiles,CgoCFLAGS,CgoCPPFLAGS,CgoLDFLAGS
../bin/go list -e -deps "$@" -json=$fields std >"$scratch/packages"

echo '{"tags": ['
../bin/go list -find "$@" -f '{{range context.ReleaseTags}}"{{.}}",{{end}}{{range context.ToolTags}}"{{.}}",{{end}}' unsafe
echo '"gc"], "changes": ['
# Each GODEBUG setting whose default has changed, with the release that changed it and its value before.
sed -n 's/.*{Name: \("[^"]*"\).*Changed: \([0-9]*\), Old: \("[^"]*"\).*/[\1, \2, \3],/p' internal/godebugs/table.go | sed '$s/,$//'
echo '], "packages": ['
sed '$!s/^}$/},/' "$scratch/packages"
echo ']}'

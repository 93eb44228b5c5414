# Runs Go's `vet` on a package. `compile.sh` reads this in place of compiling, once it has all the Go files.

# `$config` is a JSON object that lacks these two members.
as_json() { printf '%s\n' "$@" | LC_ALL=C sed 's/[\\"]/\\&/g; s/.*/"&"/; $!s/$/,/'; }
{
  printf '{"GoFiles": [%s], "VetxOutput": %s,' "$(as_json $go)" "$(as_json "$vetted")"
  LC_ALL=C sed '1s/^{//' "$config"
} >"$work/vet.cfg"

"$tools/vet" $checks "$work/vet.cfg" >&2 && exit
# As under `go test`, what is wrong with an imported package stops no test.
[ -n "$reports" ] || { : >"$vetted" && exit; }
echo 'These are the checks that `go test` runs first. `-c go.vet=false` turns them off.' >&2
exit 1

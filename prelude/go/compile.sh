# Compiles one Go package, with its assembly and C, into what its importers read and what the linker takes.
#
#   compile.sh NAME=VALUE... NAME+=ITEM...
#
# A list has an item a line, and is expanded without quotes.
set -ef
IFS='
'
unset from go cgo asm c cxx objects below counted imports flags asmflags cc cxxc cppflags cflags cxxflags ldflags cgoflags pkgs vet checks reports
for word; do
  name=${word%%=*}
  case $name in
    *+) eval "${name%+}=\$${name%+}\${word#*=}\$IFS" ;;
    *) eval "$name=\${word#*=}" ;;
  esac
done

# No output may hold the path of the checkout, nor that of the scratch directory. The linker fills in `$GOROOT`, which
# stands for the project's root here: so Go's own files must keep their real paths.
work=$BUCK_SCRATCH_PATH root=${PWD%/}
trim="$root/$work=>;${from:+$root/$from=>$to;}$GOROOT=>$GOROOT;$PWD=>\$GOROOT"

count=0
for file in $counted; do
  copy=$work/${file##*/}
  "$tools/cover" -mode "$mode" -var "bkCounts$count" -o "$work/covered" "$root/$file"
  # It puts a line before the byte order mark.
  LC_ALL=C sed "2s/^$(printf '\357\273\277')//" "$work/covered" >"$copy"
  count=$((count + 1))
  case $IFS$cgo in
    *"$IFS$file$IFS"*) cgo=$(for each in $cgo; do [ "$each" = "$file" ] && echo "$copy" || echo "$each"; done)$IFS ;;
    *) go=$(for each in $go; do [ "$each" = "$file" ] && echo "$copy" || echo "$each"; done)$IFS ;;
  esac
done

compile_c() {
  count=$((count + 1))
  object=$work/_x$count.o
  "$@" "-ffile-prefix-map=$PWD=." "-ffile-prefix-map=$work=." -gno-record-gcc-switches "-frandom-seed=$count" -c -o "$object"
}

if [ -n "$cgo" ]; then
  if [ -n "$pkgs" ]; then
    found=$("$PKG_CONFIG" --cflags $pkgs)
    cppflags=$cppflags$(echo "$found" | xargs printf '%s\n')$IFS
    found=$("$PKG_CONFIG" --libs $pkgs)
    ldflags=$ldflags$(echo "$found" | xargs printf '%s\n')$IFS
  fi
  cppflags=-I$IFS$directory$IFS$cppflags-I$IFS$work
  CGO_LDFLAGS=$(printf '%s\n' $ldflags | sed 's/[\\" '\'']/\\&/g' | tr '\n' ' ') \
    "$tools/cgo" -objdir "$work/" -importpath "$path" $cgoflags -- $cppflags $cflags $cgo
  go=$go$work/_cgo_gotypes.go$IFS c=$work/_cgo_export.c$IFS$c
  for file in $cgo; do
    stem=${file##*/}
    go=$go$work/${stem%.go}.cgo1.go$IFS c=$c$work/${stem%.go}.cgo2.c$IFS
  done
fi

[ -z "$vet" ] || . "./$vet"

if [ -n "$cgo" ]; then
  for file in $c; do
    compile_c $cc $cppflags $cflags "$file"
    objects=$objects$object$IFS
  done
  for file in $cxx; do
    compile_c $cxxc $cppflags $cxxflags "$file"
    objects=$objects$object$IFS
  done

  # A trial link shows what the package takes from shared libraries. If it fails, Go's linker leaves the job to C's.
  compile_c $cc $cppflags $cflags "$work/_cgo_main.c"
  [ -z "$cxx" ] || cc=$cxxc
  if $cc -o "$work/_cgo_.o" "$object" $objects $below $ldflags 2>/dev/null; then
    [ "$path" = runtime/cgo ] && loader=-dynlinker || loader=
    "$tools/cgo" -dynpackage "$package" -dynimport "$work/_cgo_.o" -dynout "$work/_cgo_import.go" $loader
    go=$go$work/_cgo_import.go
  else
    : >"$work/dynimportfail"
    objects=$objects$work/dynimportfail$IFS
  fi
fi

assemble() { "$tools/asm" -p "$path" -trimpath "$trim" -I "$work" -I "$directory" -I "$GOROOT/pkg/include" $asmflags "$@"; }

if [ -n "$asm" ]; then
  : >"$work/go_asm.h"
  assemble -gensymabis -o "$work/symabis" $asm
  flags=$flags-symabis=$work/symabis$IFS-asmhdr=$work/go_asm.h
fi

printf '%s\n' $imports >"$work/importcfg"
# Without `-c`, the compiler uses one core and collects garbage far more often. The output is the same.
"$tools/compile" -c=4 -p "$path" -trimpath "$trim" -importcfg "$work/importcfg" -nolocalimports -pack -o "$export" -linkobj "$archive" $flags $go >&2

for file in $asm; do
  object=$work/${file##*/}.o
  assemble -o "$object" "$file"
  objects=$objects$object$IFS
done

# Go no longer comes with a compiled `pack`, and `ar` would add an index.
for file in $objects; do
  size=$(($(wc -c <"$file")))
  printf '%-16.16s%-12d%-6d%-6d%-8d%-10d`\n' "${file##*/}" 0 0 0 644 "$size"
  cat "$file"
  [ $((size % 2)) = 0 ] || printf '\0'
done >>"$archive"

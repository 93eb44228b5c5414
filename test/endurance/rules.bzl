load("//:salt.bzl", "SALT")

# Shell builtins only, so that an action is one process.
_DESCRIBE = """
show() {
    if [ -d "$1" ]; then
        for entry in "$1"/*; do [ "${entry##*/}" = pad ] || show "$entry"; done
    else
        [ -x "$1" ] && printf '*'
        while IFS= read -r line; do
            [ "$line" = poison ] && exit 1
            printf '%s;' "$line"
        done < "$1" || exit 1
    fi
}
describe() {
    printf '%s(' "$1"
    shift
    for input; do show "$input"; done
    echo ')'
}
out=$1
shift
"""

_SCRIPTS = {
    "file": _DESCRIBE + 'describe "$@" > "$out"',
    "tree": _DESCRIBE + """
        mkdir -p "$out/locked"
        describe "$@" > "$out/locked/text"
        printf '%70000s' "$1" > "$out/pad"
        chmod 555 "$out/locked"
    """,
}

def _node(ctx):
    kind = ctx.attrs.kind
    out = ctx.actions.declare_output("out", has_content_based_path = ctx.attrs.hashed)
    inputs = [dep[DefaultInfo].default_outputs[0] for dep in ctx.attrs.deps] + ctx.attrs.srcs
    title = " ".join([SALT, ctx.attrs.flavor] + [src.basename for src in ctx.attrs.srcs]).replace("\n", "|")
    if kind == "write":
        ctx.actions.write(out, title + "\n")
    elif kind == "copy":
        ctx.actions.copy_file(out, inputs[0])
    elif kind == "link":
        ctx.actions.symlink_file(out, inputs[0])
    else:
        ctx.actions.run(["sh", "-c", _SCRIPTS[kind], "sh", out.as_output(), title] + inputs, category = "describe")
    return [DefaultInfo(default_output = out)]

node = rule(impl = _node, attrs = {
    "deps": attrs.list(attrs.dep()),
    "flavor": attrs.string(),
    "hashed": attrs.bool(),
    "kind": attrs.string(),
    "srcs": attrs.list(attrs.source(allow_directory = True)),
})

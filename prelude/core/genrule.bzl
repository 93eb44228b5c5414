# `genrule`: files that a shell command makes.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "optional")
load("//common:shell.bzl", "quoted")

# Linux starts no program that has a variable of more than 128 KiB, counting its name and a final NUL.
_MAX_SRCS_BYTES = 128 * 1024 - len("SRCS=") - 1

_TOO_LONG = "$SRCS is too long for the environment, so only the command's own shell has it. Other programs must read the file $SRCS_FILE"

# What those programs get instead. It names no file, so a loop over it fails where an empty one would pass.
_IN_PLACE_OF_SRCS = "./SRCS-is-too-long--read-SRCS_FILE"

# Finds the variable in a script, as `$SRCS`, `${SRCS}`, `"SRCS"` or `env.SRCS`.
_READS_SRCS = """([$][{(]?|["']|env[.])SRCS([^_[:alnum:]]|$)"""

# The action's output is the directory around `$OUT`, so without this a run that left out a file would be cached as a success.
_CHECK_OUT = """_out="$PWD/$OUT"
_check_out() {
  [ "$_status" != 0 ] || for _path in "${_promised[@]}"; do
    [ -e "$_out$_path" ] || [ -L "$_out$_path" ] || { echo "the command did not write \\$OUT$_path ($OUT$_path)" >&2; exit 1; }
  done
}
trap '{ _status=$?; set +x; } 2>/dev/null; _check_out' EXIT"""

def _inside(directory: Artifact, path: str) -> Artifact:
    return directory if path == "." else directory.project(path, hide_prefix = True)

def _promised(ctx: AnalysisContext) -> cmd_args:
    """Sets `_promised` to what the command must write, as suffixes of `$OUT`."""
    paths = [path for paths in (ctx.attrs.outs or {}).values() for path in paths] + ctx.attrs.default_outs
    return cmd_args("_promised=(''", [quoted("/" + path) for path in paths], ")", delimiter = " ")

def _fits_in_environment(text: str) -> bool:
    if len(text) * 4 <= _MAX_SRCS_BYTES or len(text) > _MAX_SRCS_BYTES:
        return len(text) <= _MAX_SRCS_BYTES
    size = 0
    for point in text.codepoints():
        size += 1 + len([limit for limit in (0x80, 0x800, 0x10000) if point >= limit])
    return size <= _MAX_SRCS_BYTES

def _with_long_srcs(ctx: AnalysisContext, command, sources: dict[str, Artifact], names: str) -> list:
    """The lines that run `command` with a `$SRCS` that cannot be exported. They refuse a script that is seen to need it."""
    text = str(command)
    lines = [
        cmd_args(quoted(ctx.actions.write("srcs.txt", "".join(["./{}\n".format(name) for name in sources]))), format = "export SRCS_FILE={}"),
        "export SRCS=" + _IN_PLACE_OF_SRCS,
        cmd_args("for _script in", [quoted("./" + name) for name in sources if name in text], "; do", delimiter = " "),
        cmd_args("  if grep -Iqs -E", quoted(_READS_SRCS), '"$_script" && ! grep -q -E "SRCS_FILE|SRCS *[:+?]?=" "$_script"; then', delimiter = " "),
        cmd_args('    echo "$_script reads"', "'$SRCS.'", quoted(_TOO_LONG), ">&2; exit 1", delimiter = " "),
        "  fi",
        "done",
    ]
    if "SRCS" not in text:
        lines.append(cmd_args("echo warning:", quoted(_TOO_LONG), ">&2", delimiter = " "))

    # A local variable that is not exported hides the exported one from this shell alone.
    return lines + [
        cmd_args("_run() { local +x SRCS=", quoted(names), delimiter = ""),
        cmd_args("eval", quoted(command), "; }; _run", delimiter = " "),
    ]

def _providers(ctx: AnalysisContext, directory: Artifact) -> list[Provider]:
    outs = ctx.attrs.outs or {}
    for name in ctx.attrs.executable_outs:
        if name not in outs:
            fail("`{}` is in `executable_outs`, but not in `outs`".format(name))
    sub_targets = {}
    for name, paths in outs.items():
        files = [_inside(directory, path) for path in paths]
        sub_targets[name] = [DefaultInfo(default_outputs = files)] + ([RunInfo(files)] if name in ctx.attrs.executable_outs else [])

    defaults = [_inside(directory, path) for path in ctx.attrs.default_outs or [ctx.attrs.out or "."]]
    return [DefaultInfo(default_outputs = defaults, sub_targets = sub_targets)] + ([RunInfo(defaults)] if ctx.attrs.executable else [])

def _genrule(ctx: AnalysisContext) -> list[Provider]:
    if (ctx.attrs.out == None) == (ctx.attrs.outs == None):
        fail("a genrule needs either `out` or `outs`")
    if ctx.attrs.out != None and ctx.attrs.default_outs:
        fail("`default_outs` goes with `outs`, not with `out`")
    command = ctx.attrs.cmd if ctx.attrs.bash == None else ctx.attrs.bash
    if command == None:
        fail("a genrule needs `cmd` or `bash`")

    # The command runs among links to its sources, so that it does not come upon files that it has not declared.
    sources = by_name(ctx.attrs.srcs)
    workplace = ctx.actions.symlinked_dir("srcs", sources)
    directory = ctx.actions.declare_output("out", dir = True)
    out = _inside(directory, ctx.attrs.out or ".").as_output()
    names = ctx.attrs.environment_expansion_separator.join(["./" + name for name in sources])
    fits = _fits_in_environment(names)
    body = cmd_args(command if fits else _with_long_srcs(ctx, command, sources, names))

    setup = [
        'export TMP="$TMPDIR" SRCDIR=.',
        cmd_args(ctx.label.project_root, format = 'BUCK_SCRATCH_PATH="{}/$BUCK_SCRATCH_PATH"'),
        cmd_args(quoted(names), format = "export SRCS={}") if fits else [],
        'mkdir -p -- "$OUT"' if (ctx.attrs.out or ".") == "." else 'mkdir -p -- "${OUT%/*}"',
        _promised(ctx),
        _CHECK_OUT,
    ]
    lines = [cmd_args("cd -P -- ", quoted(workplace), delimiter = ""), cmd_args(setup, body, relative_to = workplace)]
    script, macro_files = ctx.actions.write("genrule.sh", lines, allow_args = True)
    ctx.actions.run(
        cmd_args("bash", "-e", script, hidden = [body, workplace, macro_files]),
        env = {name: cmd_args(value, relative_to = workplace) for name, value in ({"OUT": out} | ctx.attrs.env).items()},
        category = "genrule",
        identifier = ctx.attrs.type,
        weight = ctx.attrs.weight,
        cacheable = ctx.attrs.cacheable,
        local_only = ctx.attrs.remote == False,
        always_print_stderr = ctx.attrs.always_print_stderr or not (fits or "SRCS" in str(command)),
        no_outputs_cleanup = ctx.attrs.no_outputs_cleanup,
    )
    return _providers(ctx, directory)

genrule = rule(
    impl = _genrule,
    doc = "Makes files with a shell command, which reads `$SRCS` and writes `$OUT`.",
    attrs = COMMON_ATTRS | {
        "always_print_stderr": optional.flag("Shows the command's stderr even when it succeeds."),
        "bash": optional.arg("The command. It wins over `cmd`."),
        "cacheable": attrs.bool(
            default = True,
            doc = """`False` for a command that depends on more than files, such as the time or the network: each new
            daemon runs it again.""",
        ),
        "cmd": optional.arg("The command, with macros such as `$(location :target)` and `$(exe :tool)`."),
        "default_outs": optional.strings(
            "With `outs`, the paths that the target itself stands for. Without them it stands for the whole directory.",
        ),
        "env": optional.env("More variables, with macros."),
        "environment_expansion_separator": attrs.string(default = " ", doc = "What separates the paths in `$SRCS`."),
        "executable": optional.flag("Makes the target work with `bk run` and `$(exe …)`. The command sets the executable bit."),
        "executable_outs": optional.strings("The names in `outs` that are executable in that way."),
        "no_outputs_cleanup": optional.flag("Leaves the last run's outputs for the command to update. See docs/actions.md."),
        "out": optional.string("The name of the one output."),
        "outs": attrs.option(
            attrs.dict(attrs.string(), attrs.list(attrs.string())),
            default = None,
            doc = '`{"header": ["a.h"]}` makes the sub-target `:name[header]`. The command fails unless it writes every path.',
        ),
        "remote": attrs.option(attrs.bool(), default = None, doc = "`False` keeps it from running remotely. See docs/remote.md."),
        "srcs": optional.named_files("A list of files, or a dict from a name to a file."),
        "type": optional.string("A word that is shown with the action."),
        "weight": attrs.int(default = 1, doc = "How many of the build's job slots the command takes."),
    } | ignored_attrs("allow_offline_output_cache", "cmd_exe", "enable_sandbox"),
)

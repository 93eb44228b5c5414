// Small rules for the tests of `bk build`, the cache and the watchers.

export const RULES = `
def _outputs(deps):
    return [output for dep in deps for output in dep[DefaultInfo].default_outputs]

def _shell_impl(ctx):
    out = ctx.actions.declare_output(ctx.label.name + ".out")
    inputs = ctx.attrs.srcs + _outputs(ctx.attrs.deps)
    script = 'out="$1"; shift; ' + ctx.attrs.script
    ctx.actions.run(["sh", "-c", script, "sh", out.as_output()] + inputs, category = "shell")
    return [DefaultInfo(default_output = out)]

shell = rule(impl = _shell_impl, attrs = {
    "deps": attrs.list(attrs.dep(), default = []),
    "script": attrs.string(default = 'cat "$@" > "$out"'),
    "srcs": attrs.list(attrs.source(allow_directory = True), default = []),
})

def _texts_impl(ctx):
    outs = {name: ctx.actions.write(name, text) for name, text in ctx.attrs.texts.items()}
    parts = {name: [DefaultInfo(default_output = out)] for name, out in outs.items()}
    return [DefaultInfo(default_outputs = outs.values(), sub_targets = parts)]

texts = rule(impl = _texts_impl, attrs = {"texts": attrs.dict(attrs.string(), attrs.string())})

group = rule(
    impl = lambda ctx: [DefaultInfo(default_outputs = _outputs(ctx.attrs.deps))],
    attrs = {"deps": attrs.list(attrs.dep())},
)
`;

/** A build file with the rules loaded. */
export function buildFile(...calls) {
  return `load("//:rules.bzl", "group", "shell", "texts")\n${calls.join("\n")}\n`;
}

/** The targets whose commands the latest build ran. */
export async function targetsThatRan(project) {
  const { stdout } = await project.bk("log", "what-ran", "--format", "json");
  const entries = stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const local = entries.filter(({ reproducer }) => reproducer.executor === "Local");
  return local.map(({ identity }) => identity.split(" ")[0].replace("root//", "")).sort();
}

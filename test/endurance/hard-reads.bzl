# Commands that reach what they read by ways that a key alone does not show.

def _script(ctx):
    out = ctx.actions.declare_output("out")
    inputs = [dep[DefaultInfo].default_outputs[0] for dep in ctx.attrs.deps] + ctx.attrs.srcs
    program = ctx.attrs.program or ["sh", "-c", ctx.attrs.script, "sh"]
    ctx.actions.run(program + [out.as_output()] + inputs, category = "script")
    return [DefaultInfo(default_output = out)]

script = rule(impl = _script, attrs = {
    "deps": attrs.list(attrs.dep(), default = []),
    "program": attrs.list(attrs.string(), default = []),
    "script": attrs.string(default = ""),
    "srcs": attrs.list(attrs.source(), default = []),
})

def _compiled(ctx):
    obj, deps, out = [ctx.actions.declare_output(name) for name in ["main.o", "main.d", "out"]]
    tag = ctx.actions.artifact_tag()
    flags = ["-Ihard/include", "-Ihard/first", "-Ihard/second", "-MD", "-MF", tag.tag_artifacts(deps.as_output())]
    command = cmd_args("cc", "-c", ctx.attrs.src, "-o", obj.as_output(), flags, hidden = tag.tag_artifacts(cmd_args(ctx.attrs.headers)))
    ctx.actions.run(command, category = "compile", dep_files = {"headers": tag})
    ctx.actions.run(["sh", "-c", "grep -ao 'words:[a-z0-9 ]*' $1 > $2", "sh", obj, out.as_output()], category = "extract")
    return [DefaultInfo(default_output = out)]

compiled = rule(impl = _compiled, attrs = {"headers": attrs.list(attrs.source()), "src": attrs.source()})

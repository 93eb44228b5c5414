def _numbers(ctx):
    out = ctx.actions.declare_output("numbers.txt")
    ctx.actions.run([ctx.attrs.script, ctx.attrs.count, out.as_output()], category = "numbers")
    return [DefaultInfo(default_output = out)]

# The program is a source, so the key is the same on every machine of one kind.
numbers = rule(impl = _numbers, attrs = {"count": attrs.string(), "script": attrs.source()})

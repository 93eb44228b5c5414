"""A C program, compiled and linked by one command."""

def _c_program(ctx):
    program = ctx.actions.declare_output(ctx.label.name)
    ctx.actions.run(
        ["cc", ctx.attrs.flags, ctx.attrs.srcs, "-o", program.as_output()],
        category = "c_program",
    )
    return [DefaultInfo(default_output = program), RunInfo(args = [program])]

c_program = rule(
    impl = _c_program,
    attrs = {
        "srcs": attrs.list(attrs.source()),
        "flags": attrs.list(attrs.string(), default = []),
    },
)

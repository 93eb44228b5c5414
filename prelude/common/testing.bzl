# What all test rules share.

load("//coverage:defs.bzl", "is_measured", "measuring_wrapper")
load("//tools:defs.bzl", "tool_attr")
load(":attributes.bzl", "ignored_attrs", "optional")

TEST_ATTRS = {
    "args": optional.args("The test's arguments, with macros. `bk run` passes them too."),
    "env": optional.env("The test's variables, with macros. `bk run` passes them too."),
    "flaky": optional.flag("`True` tries a failure again, up to twice. See docs/testing.md#flakes."),
    "shard_count": attrs.option(
        attrs.int(),
        default = None,
        doc = "Splits the cases among this many runs, which go on side by side. See docs/testing.md#shards.",
    ),
    "supports_test_execution_caching": attrs.bool(
        default = True,
        doc = "`False` for a test that must run every time, such as one that uses the network.",
    ),
    "test_rule_timeout_ms": attrs.option(
        attrs.int(),
        default = None,
        doc = "The time limit. It reaches `bk test` as the label `timeout_ms=N`.",
    ),
    "_coverage": tool_attr("coverage"),
} | ignored_attrs("remote_execution", "run_test_separately")

def _runner_labels(ctx: AnalysisContext, framework: str | None) -> list[str]:
    """The target's labels, and those by which `bk test` learns how to run it."""
    values = {"shard_count": ctx.attrs.shard_count, "timeout_ms": ctx.attrs.test_rule_timeout_ms}
    settings = ["{}={}".format(name, value) for name, value in values.items() if value != None]
    return (["framework=" + framework] if framework else []) + ctx.attrs.labels + settings + (["flaky"] if ctx.attrs.flaky else [])

def test_providers(
        ctx: AnalysisContext,
        type: str,
        command: cmd_args,
        env: dict = {},
        wrapper: list = [],
        framework: str | None = None,
        measured: list[Provider] = []) -> list[Provider]:
    """The providers for `bk test` and `bk run`, of a rule that has COMMON_ATTRS and TEST_ATTRS.

    `command` must hold every file that the test reads, as a hidden input if need be: they decide when it runs again.
    `bk test` starts it through `wrapper`, a command that checks that there is a test to run. Without `framework`,
    it looks for one in the program. Under `--coverage`, a `CoverageInfo` among `measured` says what to measure.
    """
    env = env | ctx.attrs.env
    if is_measured(ctx):
        wrapper = measuring_wrapper(ctx, measured) + wrapper
    labels = _runner_labels(ctx, framework)
    from_root = "buck2_run_from_project_root" in labels

    assignments = [cmd_args(name, "=", cmd_args(value, delimiter = " "), delimiter = "") for name, value in env.items()]

    # `env` would take a program's path with a `=` for one more variable, run nothing and succeed. `nice` only starts it.
    with_env = ["env", "--", assignments, "nice", "-n", "0"] if env else []
    return [
        RunInfo(cmd_args(with_env, command, ctx.attrs.args)),
        ExternalRunnerTestInfo(
            type = type,
            command = wrapper + [command] + ctx.attrs.args,
            env = env,
            labels = labels,
            contacts = ctx.attrs.contacts,
            run_from_project_root = from_root,
            use_project_relative_paths = from_root,
            supports_test_execution_caching = ctx.attrs.supports_test_execution_caching,
        ),
    ]

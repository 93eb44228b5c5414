// A project in which a test's key can depend on every kind of file: sources, rules, config, platforms and so on.

export const RULES = `load(":salt.bzl", "SALT")

def _lib(ctx):
    words = [SALT, ctx.attrs.word, ctx.attrs._toolchain[Tool].word]
    if ctx.attrs.reads_config:
        words.append(read_root_config("late", "word", ""))
    inputs = ctx.attrs.srcs + [dep[DefaultInfo].default_outputs[0] for dep in ctx.attrs.deps + ctx.attrs.tools + ctx.attrs.moved]
    return [DefaultInfo(default_output = ctx.actions.write("out", words), other_outputs = inputs), Files(all = inputs + [
        file
        for dep in ctx.attrs.deps + ctx.attrs.tools + ctx.attrs.moved
        for file in dep[Files].all
    ])]

def _check(ctx):
    inputs = [[dep[DefaultInfo].default_outputs, dep[Files].all] for dep in ctx.attrs.deps]
    command = cmd_args("/bin/sh", "-c", ctx.attrs.script, hidden = inputs)
    return [DefaultInfo(), ExternalRunnerTestInfo(type = "custom", command = [command])]

_move = transition(
    impl = lambda platform, refs: PlatformInfo(label = "root//:moved", configuration = refs.to[ConfigurationInfo]),
    refs = {"to": "root//platforms:moved"},
)
Files = provider(fields = ["all"])
Tool = provider(fields = ["word"])
lib = rule(impl = _lib, attrs = {
    "deps": attrs.list(attrs.dep(), default = []),
    "moved": attrs.list(attrs.transition_dep(cfg = _move), default = []),
    "reads_config": attrs.bool(default = False),
    "srcs": attrs.list(attrs.source(allow_directory = True), default = []),
    "tools": attrs.list(attrs.exec_dep(), default = []),
    "word": attrs.string(default = ""),
    "_toolchain": attrs.toolchain_dep(default = "//toolchain:tool"),
})
check = rule(impl = _check, attrs = {
    "deps": attrs.list(attrs.dep(), default = []),
    "script": attrs.string(default = ":"),
})
tool = rule(
    impl = lambda ctx: [DefaultInfo(), Tool(word = ctx.attrs.word)],
    attrs = {"word": attrs.string()},
    is_toolchain_rule = True,
)
`;

const PLATFORM_RULES = `def _configuration(values):
    infos = [value[ConstraintValueInfo] for value in values]
    return ConfigurationInfo(constraints = {info.setting.label: info for info in infos}, values = {})

def _value(ctx):
    info = ConstraintValueInfo(setting = ctx.attrs.setting[ConstraintSettingInfo], label = ctx.label.raw_target())
    return [DefaultInfo(), info, ConfigurationInfo(constraints = {info.setting.label: info}, values = {})]

def _executors(ctx):
    config = CommandExecutorConfig(local_enabled = True, remote_enabled = False)
    host = ExecutionPlatformInfo(label = ctx.label.raw_target(), configuration = _configuration(ctx.attrs.values), executor_config = config)
    return [DefaultInfo(), ExecutionPlatformRegistrationInfo(platforms = [host])]

def _rule(impl, **attributes):
    return rule(impl = impl, attrs = attributes, is_configuration_rule = True)

_VALUES = attrs.list(attrs.dep())
setting = _rule(lambda ctx: [DefaultInfo(), ConstraintSettingInfo(label = ctx.label.raw_target())])
value = _rule(_value, setting = attrs.dep())
condition = _rule(lambda ctx: [DefaultInfo(), _configuration(ctx.attrs.values)], values = _VALUES)
platform = _rule(
    lambda ctx: [DefaultInfo(), PlatformInfo(label = str(ctx.label.raw_target()), configuration = _configuration(ctx.attrs.values))],
    values = _VALUES,
)
executors = _rule(_executors, values = _VALUES)
`;

/** `colors` has "red" or "blue" for each of `default`, `host`, `special` and `moved`. */
export const platformsFile = (
  colors,
) => `load("//rules:platforms.bzl", "condition", "executors", "platform", "setting", "value")
setting(name = "color")
[value(name = name, setting = ":color", visibility = ["PUBLIC"]) for name in ["red", "blue"]]
condition(name = "special", values = [":${colors.special}"], visibility = ["PUBLIC"])
condition(name = "moved", values = [":${colors.moved ?? "red"}"], visibility = ["PUBLIC"])
platform(name = "default", values = [":${colors.default}"])
executors(name = "host", values = [":${colors.host}"])
`;

export const COMMON_FILES = {
  ".buckconfig": `[cells]
root = .
[build]
execution_platforms = //platforms:host
[parser]
target_platform_detector_spec = target:root//...->//platforms:default
<file:settings/words.ini>
`,
  "settings/words.ini": "[early]\nword = 0\n[late]\nword = 0\n",
  "rules/rules.bzl": RULES,
  "rules/salt.bzl": 'SALT = "0"\n',
  "rules/platforms.bzl": PLATFORM_RULES,
  "platforms/BUCK": platformsFile({ default: "red", host: "red", special: "blue" }),
  "toolchain/BUCK": 'load("//rules:rules.bzl", "tool")\ntool(name = "tool", word = "0", visibility = ["PUBLIC"])\n',
};

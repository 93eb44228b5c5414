// A small project with two platforms, a tool, a toolchain and a second cell.

const RULES = `
load(":names.bzl", "SUFFIX")

NoteInfo = provider(fields = ["text"])

def _setting(ctx):
    return [DefaultInfo(), ConstraintSettingInfo(label = ctx.label.raw_target())]

def _value(ctx):
    setting = ctx.attrs.setting[ConstraintSettingInfo]
    value = ConstraintValueInfo(setting = setting, label = ctx.label.raw_target())
    configuration = ConfigurationInfo(constraints = {setting.label: value}, values = {})
    return [DefaultInfo(), value, configuration, PlatformInfo(label = str(ctx.label.raw_target()), configuration = configuration)]

def _executors(ctx):
    config = CommandExecutorConfig(local_enabled = True, remote_enabled = False)
    return [DefaultInfo(), ExecutionPlatformRegistrationInfo(platforms = [
        ExecutionPlatformInfo(label = each.label.raw_target(), configuration = each[ConfigurationInfo], executor_config = config)
        for each in ctx.attrs.platforms
    ])]

def _project(artifact):
    return artifact

Parts = transitive_set(args_projections = {"files": _project})
PartsInfo = provider(fields = ["parts"])

def _library(ctx):
    part = ctx.actions.write(ctx.label.name + SUFFIX, ctx.attrs.note)
    parts = ctx.actions.tset(Parts, value = part, children = [dep[PartsInfo].parts for dep in ctx.attrs.deps])
    return [
        DefaultInfo(default_output = part, sub_targets = {"docs": [DefaultInfo(sub_targets = {"html": [DefaultInfo()]})]}),
        PartsInfo(parts = parts),
        NoteInfo(text = ctx.attrs.note),
        TemplatePlaceholderInfo(keyed_variables = {
            "classpath_including_targets_with_no_output": cmd_args(parts.project_as_args("files")),
            "first_order_classpath": cmd_args(part),
        }),
    ]

def _program(ctx):
    out = ctx.actions.declare_output("bin", dir = True)
    parts = ctx.actions.tset(Parts, children = [dep[PartsInfo].parts for dep in ctx.attrs.deps])
    ctx.actions.run(["link", out.as_output(), parts.project_as_args("files")], category = "link", env = {"MODE": "fast"})
    ctx.actions.write("spare", "")
    return [DefaultInfo(default_output = out, other_outputs = [ctx.actions.write("map", "")])]

def _report(ctx):
    names = " ".join([dep.label.name for dep in ctx.attrs.query])
    return [DefaultInfo(default_output = ctx.actions.write("report", [names, ctx.attrs.text], allow_args = True)[0])]

setting = rule(impl = _setting, attrs = {}, is_configuration_rule = True)
value = rule(impl = _value, attrs = {"setting": attrs.dep()}, is_configuration_rule = True)
executors = rule(impl = _executors, attrs = {"platforms": attrs.list(attrs.dep())}, is_configuration_rule = True)
toolchain = rule(impl = lambda ctx: [DefaultInfo()], attrs = {}, is_toolchain_rule = True)
library = rule(impl = _library, attrs = {
    "srcs": attrs.list(attrs.source(), default = []),
    "deps": attrs.list(attrs.dep(), default = []),
    "note": attrs.string(default = ""),
})
program = rule(impl = _program, attrs = {
    "deps": attrs.list(attrs.dep()),
    "tool": attrs.exec_dep(),
    "toolchain": attrs.toolchain_dep(),
})
report = rule(impl = _report, attrs = {"query": attrs.query(), "text": attrs.arg(default = "")})
`;

export const FILES = {
  ".buckconfig": `[cells]
  root = .
  extra = extra
[cell_aliases]
  more = extra
[alias]
  server = //app:server
[parser]
  target_platform_detector_spec = target:root//...->root//os:linux
[build]
  execution_platforms = root//os:executors
<file:team.bcfg>
`,
  "team.bcfg": "[team]\n  name = core\n  title = The $(config team.name) team\n",
  "extra/.buckconfig": "[team]\n  name = guests\n",
  "names.bzl": 'SUFFIX = ".part"\n',
  "rules.bzl": RULES,
  "os/BUCK": `load("//:rules.bzl", "executors", "setting", "toolchain", "value")
setting(name = "os")
value(name = "linux", setting = ":os")
value(name = "mac", setting = ":os")
executors(name = "executors", platforms = [":linux", ":mac"])
toolchain(name = "linker", visibility = ["PUBLIC"])
`,
  "lib/PACKAGE": 'package(visibility = ["PUBLIC"])\nwrite_package_value("team.owner", "core")\n',
  "lib/BUCK": `load("//:rules.bzl", "library")
library(name = "base", srcs = ["base.c"], note = 'say "hi"', tests = [":check"])
library(name = "epoll", deps = [":base"], target_compatible_with = ["//os:linux"])
library(name = "kqueue", deps = [":base"], target_compatible_with = ["//os:mac"])
library(name = "net", srcs = ["io/net.c"], deps = select({"//os:linux": [":epoll"], "//os:mac": [":kqueue"]}))
library(name = "check", deps = [":base"])
`,
  "lib/base.c": "",
  "lib/io/net.c": "",
  "app/BUCK": `load("//:rules.bzl", "program")
program(
    name = "server",
    deps = ["//lib:net"],
    tool = "//lib:base",
    toolchain = "//os:linker",
    exec_compatible_with = ["//os:mac"],
)
`,
};

/** The lines that a command prints, without the root cell's name, and with configurations by their short names. */
export async function linesOf(project, ...args) {
  const { stdout } = await project.bk(...args);
  return stdout
    .replace(/(?<=\()root\/\/os:|\broot(?=\/\/)|#[0-9a-f]{16}/g, "")
    .split("\n")
    .slice(0, -1);
}

// A project with two constraints, their platforms and a few rules, for the tests of this folder.

import { createProject } from "../support/project.js";

const RULES = `
def _of(values, config = {}):
    return ConfigurationInfo(constraints = {v.setting.label: v for v in values}, values = config)

def _values(ctx):
    return [dep[ConstraintValueInfo] for dep in ctx.attrs.of]

def _choice(ctx):
    label = ctx.label.raw_target()
    default = label.with_sub_target(ctx.attrs.default) if ctx.attrs.default else None
    setting = ConstraintSettingInfo(label = label, default = default)
    values = {name: ConstraintValueInfo(setting = setting, label = label.with_sub_target(name)) for name in ctx.attrs.values}
    return [DefaultInfo(sub_targets = {name: [DefaultInfo(), v, _of([v])] for name, v in values.items()}), setting]

def _platform(ctx):
    label, configuration = ctx.label.raw_target(), _of(_values(ctx))
    executor = CommandExecutorConfig(local_enabled = True, remote_enabled = False)
    return [
        DefaultInfo(),
        PlatformInfo(label = str(label), configuration = configuration),
        ExecutionPlatformInfo(label = label, configuration = configuration, executor_config = executor),
    ]

def _registry(ctx):
    return [DefaultInfo(), ExecutionPlatformRegistrationInfo(
        platforms = [dep[ExecutionPlatformInfo] for dep in ctx.attrs.of],
        fallback = ctx.attrs.fallback,
        exec_marker_constraint = ctx.attrs.marker,
    )]

def _definition(impl, **more):
    return rule(impl = impl, attrs = dict(of = attrs.list(attrs.dep(), default = []), **more), is_configuration_rule = True)

TEXT = attrs.option(attrs.string(), default = None)
choice = _definition(_choice, values = attrs.list(attrs.string()), default = TEXT)
platform = _definition(_platform)
registry = _definition(_registry, fallback = TEXT, marker = TEXT)
setting = _definition(
    lambda ctx: [DefaultInfo(), _of(_values(ctx), ctx.attrs.config)],
    config = attrs.dict(attrs.string(), attrs.string(), default = {}),
)

def write_words(ctx):
    return [DefaultInfo(default_output = ctx.actions.write("words", ctx.attrs.words))]

ATTRS = {
    "words": attrs.list(attrs.string(), default = []),
    "text": attrs.string(default = ""),
    "table": attrs.dict(attrs.string(), attrs.string(), default = {}),
    "deps": attrs.list(attrs.dep(), default = []),
    "tools": attrs.list(attrs.exec_dep(), default = []),
    "toolchains": attrs.list(attrs.toolchain_dep(), default = []),
}
thing = rule(impl = write_words, attrs = ATTRS)
toolchain = rule(impl = write_words, attrs = ATTRS, is_toolchain_rule = True)
`;

const DEFINITIONS = `
load("//:rules.bzl", "choice", "platform", "registry", "setting")
choice(name = "os", values = ["linux", "mac", "plan9"], visibility = ["PUBLIC"])
choice(name = "mode", values = ["debug", "release"], default = "debug", visibility = ["PUBLIC"])
choice(name = "role", values = ["product", "tool"], default = "product")
platform(name = "linux", of = [":os[linux]"])
platform(name = "mac", of = [":os[mac]"])
platform(name = "linux-release", of = [":os[linux]", ":mode[release]"])
setting(name = "fast-linux", of = [":os[linux]", ":mode[release]"])
setting(name = "loud", config = {"app.volume": "loud"})
registry(name = "both", of = [":linux", ":mac"])
registry(name = "strict", of = [":linux", ":mac"], fallback = "error")
registry(name = "marked", of = [":linux"], marker = "root//cfg:role[tool]")
`;

const CONFIG = `
[cells]
  root = .
[parser]
  target_platform_detector_spec = target:root//on_mac/...->root//cfg:mac target:root//...->root//cfg:linux
`;

/** A build file whose own lines start at line 2. */
export function buck(text) {
  return `load("//:rules.bzl", "thing", "toolchain")\n${text.replace(/^\n/, "")}`;
}

export function createFixture(files) {
  const project = createProject({ ".buckconfig": CONFIG, "rules.bzl": RULES, "cfg/BUCK": DEFINITIONS, ...files });
  return Object.assign(project, {
    /** The lines of `ctargets`, without hashes or the cell's name. */
    async labels(...args) {
      const { stdout } = await project.bk("ctargets", ...args);
      return shorten(stdout).split("\n").slice(0, -1);
    },
    /** One attribute of the last target listed. */
    async attribute(name, ...args) {
      const targets = await project.json("ctargets", "--json", ...args);
      return JSON.parse(shorten(JSON.stringify(targets.at(-1)[name])));
    },
    async error(...args) {
      return shorten((await project.fails("ctargets", ...args)).stderr);
    },
  });
}

export function shorten(text) {
  return text.replace(/#[0-9a-f]{16}/g, "").replaceAll("root//", "//");
}

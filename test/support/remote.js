// A project whose targets run one shell script each, on an execution platform that the config describes.

import { spanEnds } from "./log.js";
import { createProject } from "./project.js";

/** A script for `step` that writes where it ran: only this machine's commands inherit the variable. */
export const WHERE = `echo \${ONLY_HERE:-remote} > "$0"`;

const RULES = `
def _step(ctx):
    out = ctx.actions.declare_output("out", dir = ctx.attrs.dir, has_content_based_path = ctx.attrs.content_based)
    command = cmd_args(ctx.attrs.shell, "-c", ctx.attrs.script, out.as_output(), ctx.attrs.srcs)
    ctx.actions.run(command, category = "step", **json.decode(ctx.attrs.options))
    return [DefaultInfo(out)]

step = rule(impl = _step, attrs = {
    "content_based": attrs.bool(default = False),
    "dir": attrs.bool(default = False),
    "options": attrs.string(default = "{}"),
    "script": attrs.string(),
    "shell": attrs.string(default = "sh"),
    "srcs": attrs.list(attrs.source(), default = []),
})

def _platform(ctx):
    info = ExecutionPlatformInfo(
        label = ctx.label.raw_target(),
        configuration = ConfigurationInfo(constraints = {}, values = {}),
        executor_config = CommandExecutorConfig(**json.decode(ctx.attrs.executor)),
    )
    return [DefaultInfo(), ExecutionPlatformRegistrationInfo(platforms = [info])]

platform = rule(impl = _platform, attrs = {"executor": attrs.string()})
`;

/** `targets` is the text of the build file, in which `step` is loaded. */
export function stepProject(targets, files = {}, options = {}) {
  return createProject(
    {
      "steps.bzl": RULES,
      "platform/BUCK":
        'load("//:steps.bzl", "platform")\nplatform(name = "p", executor = read_config("test", "executor"))',
      BUCK: `load(":steps.bzl", "step")\n${targets}`,
      ...files,
    },
    { ...options, env: { ONLY_HERE: "local", ...options.env } },
  );
}

/** A target whose script gets its output as `$0`, and then `srcs`. `options` go to `ctx.actions.run`. */
export function step(name, script, { options, ...attributes } = {}) {
  const all = { name, script, options: options && JSON.stringify(options), ...attributes };
  return `step(**json.decode(${JSON.stringify(JSON.stringify(all))}))\n`;
}

/** The flags that register a platform with these arguments of `CommandExecutorConfig`. */
export function onPlatform(executor) {
  return ["-c", "build.execution_platforms=root//platform:p", "-c", `test.executor=${JSON.stringify(executor)}`];
}

/** The paths of the outputs that the latest command downloaded, sorted. */
export async function downloaded(project) {
  const starts = (await project.log()).flatMap((line) => line.Event?.data.SpanStart?.data.ReDownload ?? []);
  return starts.map(({ path }) => path).sort();
}

/** How the latest command's `run` actions got their results, by target. */
export async function origins(project) {
  const names = { 1: "local", 2: "remote", 3: "remote cache", 7: "dep files", 8: "worker", 10: "local cache" };
  const commands = spanEnds(await project.log(), "ActionExecution").filter(({ kind }) => kind === 3);
  return Object.fromEntries(commands.map((end) => [end.key.owner.TargetLabel.label.name, names[end.execution_kind]]));
}

// A project of small pipelines: each `step` runs a script over its sources and over all that its dependencies made.

import { execFileSync } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createProject, temporaryDirectory } from "../support/project.js";

const RULES = `
load(":flags.bzl", "FLAGS")

Made = transitive_set(args_projections = {"files": lambda file: file})
MadeInfo = provider(fields = ["set"])

def _step(ctx):
    out = ctx.actions.declare_output(ctx.label.name + ".txt", has_content_based_path = ctx.attrs.content_based)
    children = [dep[MadeInfo].set for dep in ctx.attrs.deps]
    made = [child.project_as_args("files") for child in children]
    env = {"OUT": out.as_output(), "MODE": ctx.attrs.mode}
    flags = ctx.actions.write("flags", ctx.attrs.flags)
    command = cmd_args(ctx.attrs.shell, "-c", ctx.attrs.script, " ".join(FLAGS), flags, ctx.attrs.srcs, made)
    ctx.actions.run(command, category = "step", env = env)
    return [
        DefaultInfo(default_output = out),
        MadeInfo(set = ctx.actions.tset(Made, value = out, children = children)),
        RunInfo(args = ["sh", out]),
        ExternalRunnerTestInfo(type = "sh", command = ["sh", out]),
    ]

step = rule(impl = _step, attrs = {
    "content_based": attrs.bool(default = False),
    "deps": attrs.list(attrs.dep(), default = []),
    "flags": attrs.list(attrs.string(), default = []),
    "mode": attrs.string(default = ""),
    "script": attrs.string(default = 'cat "$@" > "$OUT"'),
    "shell": attrs.string(default = "sh"),
    "srcs": attrs.list(attrs.source(), default = []),
})
`;

export const LOAD = 'load("//:rules.bzl", "step")\n';

export function stepProject(targets, files = {}, options = {}) {
  return createProject(
    { "rules.bzl": RULES, "flags.bzl": 'FLAGS = ["-a"]\n', BUCK: LOAD + targets, ...files },
    options,
  );
}

export function lines(text) {
  return text.split("\n").filter(Boolean);
}

export function jsonLines(text) {
  return lines(text).map((line) => JSON.parse(line));
}

/** A script that waits until `open` is called. */
export function gate() {
  const pipe = join(temporaryDirectory(), "gate");
  execFileSync("mkfifo", [pipe]);
  return { script: `cat '${pipe}' > "$OUT"`, open: () => writeFile(pipe, "opened\n") };
}

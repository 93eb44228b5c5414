// Small projects in which each case is one rule in a package of its own.

import { createProject } from "../support/project.js";

const HELPERS = `
def eq(actual, expected):
    if actual != expected:
        fail("expected {}, got {}".format(repr(expected), repr(actual)))

def show(ctx, content):
    return [DefaultInfo(default_output = ctx.actions.write("shown", content))]

def shell(ctx, script, *args, **options):
    out = ctx.actions.declare_output(options.pop("name", "out"))
    ctx.actions.run(["sh", "-c", script, out.as_output(), list(args)], category = "sh", identifier = out.short_path, **options)
    return out
`;

export const LOAD_HELPERS = 'load("//:helpers.bzl", "eq", "shell", "show")';

export function createRulesProject(files = {}) {
  return createProject({ "helpers.bzl": HELPERS, ...files });
}

/**
 * The files of a package whose target `t` runs `body`, with the sources `a` and `b` in variables of those names.
 * `body` starts on line 3 of `rules.bzl` unless `top` adds definitions before it.
 */
export function rulePackage(name, body, top = "") {
  const indented = body.replace(/^\n/, "").replace(/^/gm, "    ");
  return {
    [`${name}/rules.bzl`]: `${LOAD_HELPERS}${top}
def _body(ctx, a, b):
${indented}
probe = rule(impl = lambda ctx: _body(ctx, *ctx.attrs.srcs), attrs = {"srcs": attrs.list(attrs.source())})
`,
    [`${name}/BUCK`]: 'load(":rules.bzl", "probe")\nprobe(name = "t", srcs = ["a.txt", "sub/b.txt"])\n',
    [`${name}/a.txt`]: "A\n",
    [`${name}/sub/b.txt`]: "B\n",
  };
}

/** Builds a target and returns the text of its default output. */
export async function built(project, target, ...args) {
  return (await project.bk("build", target, "--out=-", ...args)).stdout;
}

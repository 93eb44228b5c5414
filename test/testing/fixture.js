// Rules for tests of `bk test`. Each test that runs adds its name to a file, so that runs are counted without bk's word.

import fs from "node:fs";
import { join } from "node:path";
import { createProject, temporaryDirectory } from "../support/project.js";

const RULES = `
def _check(ctx):
    resources = {str(index): dep.label for index, dep in enumerate(ctx.attrs.resources)}
    script = 'echo {} >> "$STATE/runs"; {}'.format(ctx.label.name, ctx.attrs.script)
    return [DefaultInfo(), ExternalRunnerTestInfo(
        type = "custom",
        command = ["sh", "-c", script, "sh"] + ctx.attrs.args,
        env = ctx.attrs.env,
        labels = ctx.attrs.labels,
        run_from_project_root = not ctx.attrs.in_cell,
        use_project_relative_paths = not ctx.attrs.in_cell,
        supports_test_execution_caching = ctx.attrs.cached,
        local_resources = resources,
        required_local_resources = [RequiredTestLocalResource(name) for name in resources],
    )]

check = rule(impl = _check, attrs = {
    "script": attrs.string(default = ""),
    "args": attrs.list(attrs.source(), default = []),
    "env": attrs.dict(attrs.string(), attrs.arg(), default = {}),
    "labels": attrs.list(attrs.string(), default = []),
    "in_cell": attrs.bool(default = False),
    "cached": attrs.option(attrs.bool(), default = None),
    "resources": attrs.list(attrs.dep(), default = []),
})

def _generate(ctx):
    out = ctx.actions.declare_output("out", has_content_based_path = True)
    ctx.actions.run(["sh", "-c", ctx.attrs.script + ' > "$0"', out.as_output(), ctx.attrs.srcs], category = "generate")
    return [DefaultInfo(out)]

_SCRIPT = {"script": attrs.string(), "srcs": attrs.list(attrs.source(), default = [])}
generate = rule(impl = _generate, attrs = _SCRIPT)
pool = rule(attrs = _SCRIPT, impl = lambda ctx: [DefaultInfo(), LocalResourceInfo(
    setup = ["sh", "-c", 'echo {} >> "$STATE/runs"; {}'.format(ctx.label.name, ctx.attrs.script), "sh"] + ctx.attrs.srcs,
    resource_env_vars = {"SEAT": "seat"},
)])
suite = rule(impl = lambda ctx: [DefaultInfo()], attrs = {})
`;

export const LOAD = 'load("@root//:rules.bzl", "check", "generate", "pool", "suite")\n';

export function createTestProject(files, options = {}) {
  const state = temporaryDirectory();
  const project = createProject({ "rules.bzl": RULES, ...files }, { ...options, env: { STATE: state } });
  /** Runs `bk test`, and adds the sorted names of what `ran`. */
  const bkTest = async (...args) => {
    fs.writeFileSync(join(state, "runs"), "");
    const result = await project.run("test", ...args);
    return { ...result, ran: fs.readFileSync(join(state, "runs"), "utf8").split("\n").filter(Boolean).sort() };
  };
  return { project, state, bkTest };
}

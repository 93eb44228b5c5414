// Values that are small in memory, and endless once their shared parts are unfolded.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";

const HEADER = 'load("//:defs.bzl", "Chain", "double", "grow", "holder", "pair", "run", "anon")\n';

const project = createProject({
  "defs.bzl": `
def grow(value, wrap, levels = 60):
    for _ in range(levels):
        value = wrap(value)
    return value

def pair(x): return [x, x]
def double(x): return cmd_args(x, x)
def run(ctx, args):
    out = ctx.actions.declare_output("out")
    return out, cmd_args("touch", out.as_output(), args)

Chain = transitive_set(args_projections = {"args": lambda value: value})
holder = rule(impl = lambda ctx: [DefaultInfo()], attrs = {"x": attrs.any(default = None)})
anon = anon_rule(impl = lambda ctx: [DefaultInfo()], attrs = {"x": attrs.any()}, artifact_promise_mappings = {})
`,
});

const LOADING = {
  sum: ['grow(select({"DEFAULT": []}), lambda s: s + s)', /sum of `select`s may have at most/],
  printed_select: ['str(grow(1, lambda s: select({"//:a": s, "DEFAULT": s})))', /parts|characters/],
  mapped_select: ['select_map(grow(1, lambda s: select({"//:a": s, "DEFAULT": s})), str, recurse = True)', /parts/],
  attribute: ['holder(name = "t", x = grow(1, pair))', /more than 4194304 values/],
  long_strings: ['holder(name = "t", x = ["x" * 1000000] * 1000000)', /more than 4194304 values/],
  metadata: ['holder(name = "t", metadata = {"a.b": grow(1, pair, 23)})', /more than 4194304 values/],
  wrong_type: ['holder(name = "t", tests = [grow(1, pair)])', /expected a label as a string, but got `\[\[\[/],
};

test("in build files", async () => {
  project.write(
    Object.fromEntries(Object.entries(LOADING).map(([name, [text]]) => [`load/${name}/BUCK`, HEADER + text])),
  );
  project.write({
    "load/type/BUCK": 'load(":t.bzl", "x")',
    "load/type/t.bzl": `${HEADER}x = grow(attrs.int(), lambda t: attrs.one_of(t, t))`,
  });
  const records = await project.json("targets", "--json", "--keep-going", "//load/...");
  const errorOf = (name) => records.find((record) => record["buck.package"] === `root//load/${name}`)["buck.error"];
  for (const [name, [, expected]] of Object.entries(LOADING)) {
    assert.match(errorOf(name), expected);
    assert.ok(errorOf(name).includes(`load/${name}/BUCK:2`), errorOf(name));
  }
  assert.match(errorOf("type"), /more than 4096 parts.*t\.bzl:2/s);
});

/** The rule's third line is `line`. */
function writeRule(name, line, providers = "[DefaultInfo()]") {
  project.write({
    [`${name}/rule.bzl`]: `${HEADER}def impl(ctx):\n    ${line}\n    return ${providers}\nr = rule(impl = impl, attrs = {})`,
    [`${name}/BUCK`]: 'load(":rule.bzl", "r")\nr(name = "t")',
  });
}

const command = (args) => `out, args = run(ctx, ${args}); ctx.actions.run(args, category = "c")`;
const projections = 'grow("x", lambda p: ctx.actions.tset(Chain, value = [p, p]).project_as_args("args"))';
const RULES = {
  lists: "out = cmd_args(grow([], pair))",
  run: command('grow("x", double)'),
  format: command('grow("x", lambda x: cmd_args(x, format = "{}" * 64))'),
  sets: `out = ctx.actions.write("out", ${projections})`,
  write: 'out = ctx.actions.write("out", grow("x", double))',
  json: 'out = ctx.actions.write_json("out", grow("x", pair))',
  json_text: 'out = ctx.actions.write_json("out", ["x" * 1000000] * 1000000)',
  anon: 'out = ctx.actions.anon_target(anon, {"x": grow(1, pair)})',
};

test("in rules and their actions", async () => {
  for (const [name, line] of Object.entries(RULES)) writeRule(`rules/${name}`, line, "[DefaultInfo(out)]");
  const { stderr } = await project.fails("build", "--keep-going", "//rules/...");
  const errors = stderr.split(/^error: /m);
  for (const name of Object.keys(RULES)) {
    const error = errors.find((text) => text.includes(`rules/${name}/rule.bzl:3`));
    assert.match(error ?? `none for ${name} in ${stderr}`, /^.*(more than \d+ parts|at most \d+ characters|too large)/);
  }
});

test("what is only hidden is never unfolded", async () => {
  writeRule("hidden", command('cmd_args(hidden = grow("x", double))'), "[DefaultInfo(out)]");
  await project.bk("build", "//hidden:t");
});

test("in providers that a command prints or runs", async () => {
  const subTargets = 'grow({}, lambda s: (lambda p: {"a": p, "b": p})([DefaultInfo(sub_targets = s)]))';
  writeRule("shown", "pass", `[DefaultInfo(sub_targets = ${subTargets}), RunInfo(grow("x", double))]`);
  for (const args of [
    ["audit", "providers"],
    ["audit", "subtargets"],
    ["cquery", "--show-providers"],
    ["cquery", "--show-providers", "--json"],
    ["run"],
  ]) {
    const { stderr } = await project.fails(...args, "//shown:t");
    assert.match(stderr, /(more than \d+ parts|at most \d+ characters).*shown\/BUCK:2/s);
  }
});

test("in scripts", async () => {
  const lines = {
    targets: 'ctx.unconfigured_targets(grow(":t", pair))',
    ensure: "ctx.output.ensure_multiple(grow([], pair))",
    json: "ctx.output.print_json(grow(1, pair))",
    lazy: 'grow(ctx.lazy.unconfigured_target_node(":t"), lambda l: ctx.lazy.join(l, l)).resolve()',
  };
  const mains = Object.entries(lines).map(
    ([name, line]) => `${name} = bxl_main(impl = lambda ctx: ${line}, cli_args = {})`,
  );
  project.write({ "s.bxl": HEADER + mains.join("\n") });
  for (const [at, name] of Object.keys(lines).entries()) {
    const { stderr } = await project.fails("bxl", `//s.bxl:${name}`);
    assert.match(stderr, /more than \d+ parts|at most \d+ characters/);
    assert.ok(stderr.includes(`s.bxl:${at + 2}`), stderr);
  }
});

test("Ctrl-C stops the rendering of a command", async () => {
  const slow = 'cmd_args(grow("x" * 20, double, 22), replace_regex = ("(x|y)", "z"))';
  writeRule("slow", `${command(slow)}; print("analysed")`, "[DefaultInfo(out)]");
  const pid = await project.daemonPid();
  const { child, finished, untilStderr } = project.start("build", "//slow:t");
  await untilStderr(/analysed/);
  child.kill("SIGINT");
  assert.equal((await finished).exitCode, 130);
  await project.bk("build", "//hidden:t");
  assert.equal(await project.daemonPid(), pid);
});

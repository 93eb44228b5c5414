// What actions offer to code that declares little: offered files, variables, kept state, fetching and early copies.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject, needs } from "../support/project.js";

const project = createProject({
  "read.txt": "read",
  "unread.txt": "",
  "rules.bzl": `
def _impl(ctx):
    out, variables = ctx.actions.declare_output("out"), ctx.actions.declare_output("variables")
    offered = ctx.actions.offered_files("offered", ctx.attrs.offered)
    command = cmd_args("sh", "-c", ': > "$2"; ' + ctx.attrs.script, "sh", out.as_output(), variables.as_output(), hidden = [offered, ctx.attrs.srcs])
    ctx.actions.run(command, category = "script", variables_output = variables.as_output(), keeps_state = True, fetches = ctx.attrs.fetches)
    return [DefaultInfo(out)]

script = rule(impl = _impl, attrs = {
    "fetches": attrs.bool(default = False),
    "offered": attrs.list(attrs.source(), default = []),
    "script": attrs.string(),
    "srcs": attrs.list(attrs.source(), default = []),
})

def _overlapping(ctx):
    first, last, reader = [ctx.actions.declare_output(name) for name in ["first", "last", "reader"]]
    waiting = 'cp "$1" "$2.new"; mv "$2.new" "$2"; until [ -e "$SIGNAL" ]; do sleep 0.02; done; : > "$3"'
    ctx.actions.run(["sh", "-c", waiting, "sh", ctx.attrs.src, first.as_output(), last.as_output()], category = "slow")
    early = ctx.actions.early_copy("early", first)
    ctx.actions.run(["sh", "-c", 'cp "$1" "$2"; : > "$SIGNAL"', "sh", early, reader.as_output()], category = "reader")
    return [DefaultInfo(reader, other_outputs = [last], sub_targets = {"part": [DefaultInfo(reader)]})]

overlapping = rule(impl = _overlapping, attrs = {"src": attrs.source()})`,
  BUCK: `
load(":rules.bzl", "overlapping", "script")
script(name = "offered", offered = glob(["*.txt"]), script = 'cat read.txt > "$1"')
script(name = "misnamed", offered = ["read.txt"], script = 'file="$TMPDIR/$(printf "\\\\377")"; echo x > "$file"; cat "$file" > "$1"')
script(name = "variable", script = 'echo MOOD > "$2"; printf "$MOOD" > "$1"')
script(name = "state", srcs = ["step"], script = 'cat step >> "$BK_STATE_DIR/all"; cp "$BK_STATE_DIR/all" "$1"; ! grep -q crash step || exit 101')
script(name = "fetch", fetches = True, script = 'cat "$HOME/download" > "$1"')
script(name = "unseen", fetches = True, offered = ["read.txt"], script = 'cat read.txt > "$1"')
overlapping(name = "overlapping", src = "step")
overlapping(name = "partly", src = "step")`,
  step: "1",
});
const built = async (...args) => project.read(await project.output(...args));
const ranCount = async () => (await project.ran()).commands.length;
const UNOBSERVED = ["-c", "bk.observe_reads=false"];

test("an offered file counts only if it is read, or if that cannot be seen", async () => {
  for (const [flags, runsForUnread] of [
    [[], 0],
    [UNOBSERVED, 1],
  ]) {
    await built("//:offered", ...flags);
    project.write({ "unread.txt": `${flags}!`, [`new${runsForUnread}.txt`]: "" });
    await built("//:offered", ...flags);
    assert.equal(await ranCount(), runsForUnread);
    project.write({ "read.txt": `changed ${flags}` });
    assert.equal(await built("//:offered", ...flags), `changed ${flags}`);
  }
});

test("an offered file cannot go stale for a command that is never observed", async () => {
  for (const text of ["one", "two"]) {
    project.write({ "read.txt": text });
    assert.equal(await built("//:unseen"), text);
  }
});

test("a name that is not UTF-8 in a command's own scratch space does not keep it from being observed", async () => {
  for (const runs of [1, 0]) {
    assert.equal(await built("//:misnamed"), "x\n");
    assert.equal(await ranCount(), runs);
  }
});

test("a result depends on the variables that its command names", async () => {
  for (const flags of [[], UNOBSERVED]) {
    for (const [MOOD, runs] of [
      ["calm", 1],
      ["cross", 1],
      ["calm", 0],
    ]) {
      assert.equal(await built("//:variable", ...flags, { env: { MOOD, OTHER: `${runs}` } }), MOOD);
      assert.equal(await ranCount(), runs);
    }
  }
});

test("state stays between runs, until a crash or --no-cache", async () => {
  await built("//:state");
  project.write({ step: "2" });
  assert.equal(await built("//:state"), "12");
  assert.equal(await built("//:state", "--no-cache"), "2");
  project.write({ step: "crash" });
  await project.fails("build", "//:state");
  project.write({ step: "3" });
  assert.equal(await built("//:state"), "3");
});

test("the sandbox has the offered files, and leaves a command that fetches alone", needs("bwrap"), async () => {
  project.write({ "../home/download": "fetched", "read.txt": "inside" });
  assert.equal(await built("//:offered", "--sandbox"), "inside");
  assert.equal(await built("//:fetch", "--sandbox"), "fetched");
});

test("an early copy is read while its command runs, and still follows an edit", async () => {
  const options = { env: { SIGNAL: `${project.env.BK_RUNTIME_DIR}/signal` } };
  for (const step of ["before", "after"]) {
    project.write({ step });
    assert.equal(await built("//:overlapping", "-j2", options), step);
  }
  assert.doesNotMatch((await project.bk("log", "why")).stdout, /was added/);
});

test("a command that was stopped after its early copy is finished by the next build", async () => {
  const SIGNAL = `${project.env.BK_RUNTIME_DIR}/second-signal`;
  await built("//:partly[part]", "-j2", { env: { SIGNAL } });
  await built("//:partly[part]", "-j2", { env: { SIGNAL } });
  await built("//:partly", "-j2", { env: { SIGNAL } });
  assert.equal(await ranCount(), 0);
});

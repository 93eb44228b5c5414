// The files that flags name: streams work wherever a file does, and no earlier report outlives a failure.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { describe, test } from "node:test";
import { BK, needs } from "../support/project.js";
import { scriptProject } from "./fixture.js";

const project = scriptProject({
  "show.bxl": `def _main(ctx):
    ctx.output.print(ctx.cli_args.data["key"])
main = bxl_main(impl = _main, cli_args = {"data": cli_args.json_file()})
`,
});

function bash(script) {
  const options = { cwd: project.root, env: project.env, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] };
  return execFileSync("bash", ["-ec", `bk() { "$0" "$@"; }\n${script}`, BK], options);
}

describe("streams", needs("bash"), () => {
  test("take what a command writes", () => {
    project.write({ appended: "before\n", "to-stdout": { symlink: "/dev/stdout" } });
    const output = bash(`mkfifo fifo; cat fifo > from-fifo &
      bk build //:hello --out to-stdout --build-report fifo --write-build-id /dev/fd/3 3>>appended \\
        --event-log >(cat > log) --streaming-build-report /dev/stderr -v0 2>streamed | cat
      wait; bk targets //:hello --output /dev/stdout`);
    assert.equal(output, "hello\nroot//:hello\n");
    const id = JSON.parse(project.read("from-fifo")).trace_id;
    assert.equal(project.read("appended"), `before\n${id}`);
    assert.equal(JSON.parse(project.read("streamed")).trace_id, id);
    assert.match(project.read("log"), new RegExp(`^{.*${id}[^]*\n{"Result".*\n$`));
  });

  test("give what a command reads, anew each time", () => {
    const output = bash(
      `value() { bk audit config a.b --json "$@"; }
      value --config-file <(printf '[a]\\nb = 1'); value --config-file <(printf '[a]\\nb = 2')
      printf '[a]\\nb = 3' | BK_EXTRA_CONFIG=/dev/stdin value
      echo -ca.b=4 | value @/proc/self/fd/0
      bk bxl //show.bxl:main -- --data <(echo '{"key": 5}')
      bk starlark eval <(echo 'print(6)')`.replace("/proc/self/fd", process.platform === "linux" ? "$&" : "/dev/fd"),
    );
    assert.deepEqual(output.match(/\d/g), ["1", "2", "3", "4", "5", "6"]);
  });

  test("are never Node's own descriptors", { skip: process.platform !== "linux" && "it needs /proc" }, async () => {
    for (const [flag, path] of [
      ["--write-build-id", "/dev/fd/7"],
      ["--config-file", "/dev/fd/4"],
    ]) {
      assert.match((await project.fails("targets", "//:hello", flag, path)).stderr, /not given that descriptor/);
    }
  });

  test("may be sockets", async () => {
    const input = (await project.bk("targets", "//:hello", "--event-log", "/dev/stderr", "-v0")).stderr;
    const { stdout } = await project.bk("log", "chrome-trace", "/dev/stdin", "--trace-path", "/dev/stdout", { input });
    assert.ok(JSON.parse(stdout).traceEvents.length > 0);
  });

  test("hold up no other command when nobody reads them", async () => {
    bash("mkfifo unread");
    project.write({ "big/BUCK": 'print("x" * 1000000)' });
    const reader = fs.openSync(project.path("unread"), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    const stuck = project.start("targets", "//big:", "--event-log", "unread", "--write-build-id", "/dev/stderr");
    await stuck.untilStderr(/-/);
    await project.bk("targets", "//:hello", "-c", "other.settings=1");
    fs.closeSync(reader);
    assert.equal((await stuck.finished).exitCode, 141);
  });
});

describe("an earlier report", () => {
  const reports = ["--build-report", "report.json", "--junit=junit.xml"];
  const earlier = {
    "report.json": '{"trace_id": "", "success": true}',
    "junit.xml": '<?xml version="1.0"?>\n<testsuites/>',
  };

  for (const [failure, args, options = {}] of [
    ["a bad pattern", ["test", "//missing/...", ...reports]],
    ["an unknown flag", ["test", "--no-such-flag", ...reports]],
    ["an unknown command", ["tset", ...reports]],
    ["a missing argument file", ["test", "@missing", "@reports"]],
    ["a daemon that cannot start", ["test", ...reports], { env: { BK_RUNTIME_DIR: "relative" } }],
  ]) {
    test(`is gone after ${failure}`, async () => {
      project.write({ ...earlier, reports: reports.join("\n") });
      assert.notEqual((await project.run(...args, options)).exitCode, 0);
      assert.deepEqual(
        Object.keys(earlier).filter((name) => project.exists(name)),
        [],
      );
    });
  }

  test("is emptied behind a link, and what is no report stays", async () => {
    project.write({ ...earlier, link: { symlink: "report.json" }, "pom.xml": "<project/>" });
    await project.fails("build", "--xml", "pom.xml", "--build-report", "link", "--", "--xml", "junit.xml");
    assert.deepEqual(
      ["link", "pom.xml", "junit.xml"].map((name) => project.read(name)),
      ["", "<project/>", earlier["junit.xml"]],
    );
  });
});

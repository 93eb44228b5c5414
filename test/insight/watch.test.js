import assert from "node:assert/strict";
import { test } from "node:test";
import { endlessScript } from "../shell/fixture.js";
import { LOAD, stepProject } from "./fixture.js";

const project = stepProject("", {
  "app/BUCK": `${LOAD}step(name = "app", srcs = ["main.sh"])\n`,
  "app/main.sh": "echo one >&2\n",
  "other/BUCK": `${LOAD}step(name = "other", srcs = ["file"])\n`,
  "other/file": "",
});

/** Starts a watching command. `next(pattern)` waits for a match in what follows the last one. */
function watch(context, ...args) {
  const command = project.start(...args, "--watch");
  context.after(() => command.child.kill());
  let pattern = "";
  const next = ({ source }) => {
    pattern += `[\\s\\S]*?${source}`;
    return command.untilStderr(new RegExp(`^${pattern}`));
  };
  const stop = async () => {
    command.child.kill("SIGINT");
    const result = await command.finished;
    assert.equal(result.exitCode, 130);
    return result;
  };
  return { next, stop, finished: command.finished };
}

test("build runs again for its own files only, and carries on after errors", async (context) => {
  const output = await project.output("//app:app");
  await project.bk("build", "//other:other");
  const { next, stop } = watch(context, "build", "//app:app");
  await next(/Watching/);
  project.write({ "other/file": "unrelated" });
  await project.bk("build", "//other:other");
  project.write({ "app/main.sh": "echo two >&2\n" });
  await next(/Changed: app\/main.sh\nBUILD SUCCEEDED.*\nWatching/);
  assert.equal(project.read(output), "echo two >&2\n");
  project.edit("app/BUCK", "step(", "stop(");
  await next(/BUILD FAILED.*\nWatching/);
  project.edit("app/BUCK", "stop(", "step(");
  await next(/BUILD SUCCEEDED.*\nWatching/);
  const config = project.read(".buckconfig");
  project.write({ ".buckconfig": "[cells" });
  await next(/Changed: .*buckconfig[\s\S]*?BUILD FAILED.*\nWatching/);
  project.write({ ".buckconfig": config });
  await next(/BUILD SUCCEEDED.*\nWatching/);
  assert.doesNotMatch((await stop()).stderr, /other/);
});

test("a command with other settings does not take the watch's files from it", async (context) => {
  project.write({
    "either/BUCK": `${LOAD}step(name = "either", srcs = [read_config("choose", "file", "first")])\n`,
    "either/first": "",
    "either/second": "",
  });
  const { next, stop } = watch(context, "build", "//either:either");
  await next(/Watching/);
  await project.bk("build", "//either:either", "-c", "choose.file=second");
  project.write({ "either/first": "edited" });
  await next(/Changed: either\/first\nBUILD SUCCEEDED/);
  await stop();
});

test("work that is out of date is cancelled", async (context) => {
  const endless = endlessScript();
  project.write({
    "slow/BUCK": `${LOAD}step(name = "slow", srcs = ["script"], script = 'sh "$2" && touch "$OUT"')\n`,
    "slow/script": endless.text,
  });
  const { next, stop } = watch(context, "build", "//slow:slow");
  await endless.started;
  project.write({ "slow/script": "true" });
  await endless.ended;
  await next(/Stopped: it is out of date.\n\nChanged: slow\/script\n[\s\S]*BUILD SUCCEEDED/);
  await stop();
});

test("run restarts the program with its children, but only when it has changed", async (context) => {
  const [first, second] = [endlessScript(), endlessScript()];
  project.write({ "app/main.sh": `echo first >&2; ${first.text}` });
  const { next, stop } = watch(context, "run", "//app:app");
  await first.started;
  project.write({ "app/server.log": "" });
  await next(/Changed: app\n.*\nWatching/);
  project.write({ "app/main.sh": second.text });
  await Promise.all([first.ended, second.started]);
  assert.equal((await stop()).stderr.match(/first/g).length, 1);
  await second.ended;
});

test("test runs again, and the watch ends with its daemon", async (context) => {
  project.write({ "app/main.sh": "echo the expected failure; exit 1" });
  const { next, finished } = watch(context, "test", "//app:app");
  await next(/Watching/);
  assert.match((await project.bk("log", "replay")).stderr, /the expected failure/);
  project.write({ "app/main.sh": "exit 0" });
  await next(/Changed[\s\S]*Watching/);
  assert.equal((await project.log()).at(-1).Result.exit_code, 0);
  assert.match((await project.bk("log", "why")).stdout, /\(test.run\)\n.*app.txt changed\n {2}because of app\/main.sh/);
  await project.bk("kill");
  assert.equal((await finished).exitCode, 11);
});

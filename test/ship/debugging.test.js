// `--run-under` and `bk test --debug`.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { BK, needs } from "../support/project.js";

const script = (text) => ({ executable: `#!/bin/sh\n${text}\n` });

const project = createPreludeProject(
  {
    "tools/show": script('printf "[%s]" "$@" "$GREETING" "$BK_RUN_UNDER"'),
    "app/BUCK": `
cxx_binary(name = "echo", srcs = ["echo.c"])
cxx_test(name = "leak", srcs = ["echo.c"], args = ["it's"], env = {"GREETING": "hello", "odd-name": "kept"})
cxx_test(name = "variables", srcs = ["variables.c"], env = {"odd-name": "kept"})
command_alias(name = "inner", exe = ":echo", args = ["a\\nexec b"], env = {"GREETING": "hi"})
command_alias(name = "outer", exe = ":inner")
command_alias(name = "shell", args = ["sh", "-c", 'export GREETING=set && exec "$@"', "sh", "sh", "-c", 'cat "$1"', "sh", "a b"])
sh_test(name = "asks", test = "asks.sh", env = {"GREETING": "hello"}, test_rule_timeout_ms = 1)
sh_test(name = "becomes", test = "becomes.sh", args = ["$(location :echo)"])
python_binary(name = "raises", main = "raises.py")
python_test(name = "cases", srcs = ["cases.py"])
rust_test(name = "crate", srcs = ["crate.rs"])
`,
    "app/echo.c": `#include <stdio.h>
#include <stdlib.h>
int main(int count, char **words) {
  if (!malloc(count)) return 1;
  printf("%s %s\\n", words[count - 1], getenv("odd-name"));
}`,
    "app/variables.c": `#include <stdio.h>
#include <stdlib.h>
int main(void) { printf("[%s][%s]\\n", getenv("odd-name"), getenv("SHELL") ? getenv("SHELL") : "none"); }`,
    "app/asks.sh": script('read -r answer; echo "$GREETING $answer $1 $PWD $$"; touch "$TMPDIR/file"; exit 7'),
    "app/becomes.sh": script('exec "$1" word'),
    "app/raises.py": "\nraise ValueError\n",
    "app/cases.py": "def test_one():\n    print('one', input())\ndef test_two():\n    print('two')\n",
    "app/crate.rs": '#[test]\nfn one() {\n    println!("seen");\n}\n#[test]\nfn two() {}',
  },
  { name: "the project's root" },
);
const gdb = (place, ...more) =>
  `gdb -batch -ex 'break ${place}' -ex run ${more.map((each) => `-ex '${each}'`).join(" ")}`;

describe("--run-under", needs("cc", "gdb", "valgrind", "python3"), () => {
  test("reaches the program behind launchers, with its variables and arguments", async () => {
    const under = `../tools/show 'a "b"' c\\ d`;
    const { stdout } = await project.bk("run", ":outer", "--run-under", under, "--", "$x", { cwd: "app" });
    assert.match(stdout, /^\[a "b"\]\[c d\]\[\/.*\/echo\]\[a\nexec b\]\[\$x\]\[hi\]\[\]$/);
    assert.equal((await project.bk("run", "//app:shell", "--run-under", "tools/show")).stdout, "[cat][a b][set][]");
    const traced = await project.bk("run", "//app:leak?debug", "--run-under", gdb("echo.c:5", "continue"));
    assert.match(traced.stdout, /at app\/echo\.c:5\n5\s+printf.*it's kept/s);
    const followed = await project.bk("run", "//app:becomes?debug", "--run-under", gdb("echo.c:5"));
    assert.match(followed.stdout, /main \(count=2, .* at app\/echo\.c:5/);
  });

  test("gdb passes every variable on, whatever the user's shell", async () => {
    for (const SHELL of [undefined, "/bin/sh", "/bin/false"]) {
      const args = ["//app:variables", "--run-under", "gdb -batch -ex run"];
      for (const command of [["run"], ["test"], ["test", "--debug"]]) {
        const { stdout, stderr } = await project.bk(...command, ...args, { env: { SHELL } });
        assert.ok((stdout + stderr).includes(`[kept][${SHELL ?? "none"}]`), `${command}: ${stdout}${stderr}`);
      }
    }
  });

  test("a bad command is refused", async () => {
    const refusal = async (...args) => (await project.fails(...args)).stderr;
    assert.match(await refusal("run", "//app:echo", "--run-under", "no-such-tool -x"), /`no-such-tool` is not on PATH/);
    assert.match(await refusal("run", "//app:echo", "--run-under", "gdb -ex 'run"), /ends within a quote/);
    assert.match(await refusal("run", "//app:echo", "--run-under", " "), /needs a command/);
    assert.match(await refusal("test", "//app:leak", "--run-under", "gdb"), /add `--debug`/);
  });

  test("a test under a tool neither uses nor changes the cache", async () => {
    const run = async (...args) => (await project.run("test", "//app:leak?debug", ...args)).stderr;
    assert.match(await run("--run-under", "true"), /1 test passed\n/);
    assert.match(await run("--run-under", "true"), /1 test passed\n/);
    assert.match(await run(), /1 test passed\n/);
    const leaked = await run("--run-under", "valgrind -q --leak-check=full --error-exitcode=9");
    assert.match(leaked, /definitely lost.*main \(echo\.c:4\).*To run it again: .* --run-under 'valgrind/s);
    assert.match(await run(), /1 test passed \(1 from the cache\)/);
    assert.doesNotMatch((await project.bk("log", "flaky")).stdout, /leak/);
  });

  test("a traceback names the file of the checkout", async () => {
    const { stderr } = await project.run("run", "//app:raises");
    assert.ok(stderr.includes(`File "${project.path("app/raises.py")}", line 2`), stderr);
  });
});

describe("bk test --debug", needs("python3", "rustc", "gdb"), () => {
  test("the test becomes bk's process, with its input and no time limit", () => {
    const { stdout, status, pid } = spawnSync(BK, ["test", "--debug", ":asks", "--", "--test-arg", "more"], {
      cwd: project.path("app"),
      env: project.env,
      input: "there\n",
      encoding: "utf8",
    });
    assert.deepEqual([stdout, status], [`hello there more ${project.root} ${pid}\n`, 7]);
  });

  test("it takes one test, and the cases of --filter", async () => {
    assert.match((await project.fails("test", "--debug", "//app:")).stderr, /select 6.*name one of root\/\/app:asks/s);
    assert.match((await project.fails("test", "--debug", "//app:echo")).stderr, /select none/);
    const { stdout } = await project.bk("test", "--debug", "//app:cases", "--filter", "one", { input: "typed\n" });
    assert.equal(stdout, "one typed\n");
    assert.match((await project.fails("test", "--debug", "//app:crate?debug", "--filter", "three")).stderr, /no case/);
  });

  test("gdb stops in a case of Rust", async () => {
    const args = ["--debug", "//app:crate?debug", "--filter", "one", "--run-under", gdb("crate.rs:3", "continue")];
    const { stdout: rust } = await project.bk("test", ...args);
    assert.match(rust, /running 1 test.*at app\/crate\.rs:3\n3\s+println.*seen/s);
    const stoppedEarly = ["--filter", "one", "--run-under", "gdb -batch -ex 'break main' -ex run"];
    assert.match((await project.bk("test", "//app:crate?debug", ...stoppedEarly)).stderr, /Breakpoint 1[.\d]*, .*main/);
  });
});

// What a sandboxed command can and cannot do.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { describe, test } from "node:test";
import { commandsRunBy, Gate, shellProject, shellTargets } from "../execution/fixture.js";
import { createProject, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";

describe("the sandbox", needs("bwrap", "gcc"), () => {
  const project = shellProject(
    { plain: { srcs: ["a.txt"] } },
    { "a.txt": "a\n", "secret notes.txt": "hidden\n" },
    { name: "the 'project' é" },
  );
  const declare = (targets, files = {}) => project.write({ "p/BUCK": shellTargets(targets), ...files });
  const built = async (name, ...args) => project.read(await project.output(`//p:${name}`, "--sandbox", ...args));

  test("results from outside do not count, and the flag and the setting share theirs", async () => {
    assert.deepEqual(await commandsRunBy(project, "//:plain"), ["plain"]);
    assert.deepEqual(await commandsRunBy(project, "//:plain", "--sandbox"), ["plain"]);
    assert.deepEqual(await commandsRunBy(project, "//:plain", "-c", "bk.sandbox=true"), []);
  });

  test("what it reads of the machine is observed, and what it misses of the project is not", async () => {
    // The sandbox has an empty /tmp, apart from the directories on PATH.
    const machine = temporaryDirectory();
    const env = { PATH: `${process.env.PATH}:${machine}` };
    declare({ header: { script: `cat ${machine}/header > "$1"; test ! -e a.txt` } });
    for (const version of ["1", "2"]) {
      fs.writeFileSync(`${machine}/header`, version);
      assert.equal(await built("header", { env }), version);
    }
    project.write({ "a.txt": "edited\n" });
    assert.deepEqual(await commandsRunBy(project, "//p:header", "--sandbox", { env }), []);
    project.write({ "a.txt": "a\n" });
  });

  test("of the project, it sees its inputs alone, whether they are copied or mounted", async () => {
    declare(
      {
        tree: { script: 'mkdir "$1"; cd "$1"; for n in $(seq 20); do echo $n > $n; done; chmod 555 .', out: "tree" },
        link: { script: 'ln -s "$PWD/$2" "$1"', srcs: ["far.txt"], out: "link" },
        look: {
          script: 'out=$1; { find p -type f | sort; cat "$3/7" "$4"; ls; } > "$out"',
          srcs: ["dir"],
          deps: [":tree", ":link"],
        },
      },
      { "p/far.txt": "far\n", "p/dir/x": "", "p/dir/y": { symlink: "../../a.txt" }, "p/other": "" },
    );
    assert.equal(await built("look"), "p/dir/x\np/dir/y\np/far.txt\n7\nfar\nbuck-out\np\n");
  });

  test("it writes only its outputs and scratch space", async () => {
    const outside = join(temporaryDirectory(), "escaped");
    const places = ['"$2"', '"$3"', '"$4"', "new", "p/new", `'${outside}'`, '"$TMPDIR/x"', "/tmp/x", '"$1.stray"'];
    const script = `for place in ${places.join(" ")}; do (echo >> "$place") 2>&- && printf y || printf n; done > "$1"`;
    declare(
      { dep: { script: 'echo > "$1"' }, write: { script, srcs: ["small", "large"], deps: [":dep"] } },
      { "p/small": "", "p/large": Buffer.alloc(1 << 20) },
    );
    const output = await project.output("//p:write", "--sandbox");
    assert.equal(project.read(output), "nnnnnnyyy");
    assert.deepEqual(fs.readdirSync(dirname(output)), ["out"]);
  });

  test("an input beside the output is read-only too, and an incremental command keeps its outputs", async () => {
    project.write({
      "q/rules.bzl": `
def _impl(ctx):
    near = ctx.actions.write("near", ctx.attrs.text, has_content_based_path = False)
    out = ctx.actions.declare_output("out", has_content_based_path = False)
    script = '! (echo >> "$1") 2>&- && test -s "$META" && cat "$1" >> "$0"'
    ctx.actions.run(["sh", "-c", script, out.as_output(), near], category = "add", no_outputs_cleanup = True,
                    metadata_env_var = "META", metadata_path = "meta.json")
    return [DefaultInfo(default_output = out)]
add = rule(impl = _impl, attrs = {"text": attrs.string()})`,
      "q/BUCK": 'load(":rules.bzl", "add")\nadd(name = "add", text = read_config("q", "text"))',
    });
    await project.bk("build", "//q:add", "--sandbox", "-c", "q.text=1");
    assert.equal(project.read(await project.output("//q:add", "--sandbox", "-c", "q.text=2")), "12");
  });

  test("it gets only declared variables, and any number of arguments byte for byte", async () => {
    const script = 'printf "%s|" "$OWN" "$KEYED" "$OTHER" "$HOME" > "$1"';
    const many = ["sh", "-c", 'for out; do :; done; printf "%s %s" $# "$0" > "$out"', "it's $x\n"];
    declare({ env: { script, env: { OWN: "a 'b'" } }, many: { program: many.concat(Array(10_000).fill("x")) } });
    const env = { KEYED: "keyed", OTHER: "other" };
    assert.equal(await built("env", "-c", "bk.action_env=KEYED", { env }), "a 'b'|keyed|||");
    assert.equal(await built("many"), "10001 it's $x\n");
  });

  test("it cannot reach a server on this machine's loopback", async (t) => {
    const server = createServer((socket) => socket.end()).listen(0, "127.0.0.1");
    t.after(() => server.close());
    await once(server, "listening");
    const code = `net.connect(${server.address().port}, "127.0.0.1", () => console.log("reached"))
      .on("error", (error) => console.log(error.code))`;
    declare({ net: { script: `"$BK_NODE" -e '${code}' > "$1"` } });
    assert.equal(project.read(await project.output("//p:net")), "reached\n");
    assert.equal(await built("net"), "ECONNREFUSED\n");
  });

  test("a failure names the file that exists but was not declared", async () => {
    declare(
      {
        spaces: { script: 'cat "secret notes.txt" > "$1"' },
        header: { script: 'gcc -c "$2" -o "$1"', srcs: ["src/main.c"] },
        quiet: { script: 'test -f a.txt && : > "$1"' },
        absent: { script: 'cat nowhere.txt > "$1"' },
      },
      { "p/src/main.c": '#include "util.h"\n', "p/src/util.h": "" },
    );
    const { stderr } = await project.fails("build", "//p:", "--sandbox");
    const named = Array.from(stderr.matchAll(/`(.*)` exists, but the sandbox hides it/g), ([, path]) => path);
    assert.deepEqual(named.sort(), ["a.txt", "p/src/util.h", "secret notes.txt"]);
  });

  test("tests run in it, and a pass from outside does not count", async () => {
    project.write({
      "t/rules.bzl": `
def _impl(ctx):
    return [DefaultInfo(), ExternalRunnerTestInfo(type = "sh", command = ["cat", "a.txt"], run_from_project_root = True)]
check = rule(impl = _impl, attrs = {})`,
      "t/BUCK": 'load(":rules.bzl", "check")\ncheck(name = "check")',
    });
    await project.bk("test", "//t:check");
    const { exitCode, stderr } = await project.run("test", "//t:check", "--sandbox");
    assert.match(stderr, /`a.txt` exists, but the sandbox hides it/);
    assert.equal(exitCode, 32);
  });

  test("Ctrl-C ends all that runs in it", async () => {
    const gate = new Gate();
    declare({ endless: { script: `(setsid sh -c "${gate.script}" &); sleep 1000` } });
    // A directory on PATH stays visible, and a named pipe works on a read-only mount.
    const env = { PATH: `${dirname(gate.arrival)}:${process.env.PATH}` };
    const { child, finished } = project.start("build", "//p:endless", "--sandbox", { env });
    await gate.reached();
    child.kill("SIGINT");
    await gate.abandoned();
    assert.equal((await finished).exitCode, 130);
  });

  test("a sandbox that cannot start is an error", async () => {
    declare({ never: { program: ["/bin/touch"] } });
    const PATH = temporaryDirectory();
    const missing = await project.run("build", "//p:never", "--sandbox", { env: { PATH } });
    assert.match(missing.stderr, /the sandbox cannot start.*`bwrap` on PATH/);
    fs.writeFileSync(join(PATH, "bwrap"), "#!/bin/sh\necho 'bwrap: no namespaces' >&2; exit 1", { mode: 0o755 });
    const refused = await project.run("build", "//p:never", "--sandbox", { env: { PATH } });
    assert.match(refused.stderr, /the sandbox cannot start[\s\S]*bwrap: no namespaces/);
    assert.deepEqual([missing.exitCode, refused.exitCode], [2, 2]);
  });

  test("the C example builds in it", async () => {
    const example = createProject({}, { from: join(REPOSITORY, "examples/hello-c") });
    await example.bk("build", "//...", "--sandbox");
    assert.notDeepEqual((await example.ran()).commands, []);
  });
});

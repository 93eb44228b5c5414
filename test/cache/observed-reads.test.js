// A result is reused only while all that its command read is unchanged, and observation costs no hits.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { commandsRunBy, Gate, shellProject, shellTargets } from "../execution/fixture.js";
import { BK, createProject, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";

const LINUX = process.platform === "linux" ? needs("cc") : { skip: "observation needs Linux" };

function write(path, text) {
  fs.mkdirSync(join(path, ".."), { recursive: true });
  fs.writeFileSync(path, text, { mode: 0o755 });
}

/** Targets that print to their outputs. */
function printing(scripts) {
  return Object.fromEntries(
    Object.entries(scripts).map(([name, script]) => [name, { script: `exec >"$1"; ${script}` }]),
  );
}

/** Builds all, and gives the output of each target whose command ran. */
async function rebuilt(project, ...args) {
  const paths = await project.json("build", "//:", "--show-json-output", ...args);
  const names = (await project.ran()).commands.map((command) => command.match(/:(\S+)/)[1]);
  return Object.fromEntries(names.map((name) => [name, project.read(paths[`root//:${name}`]).trim()]));
}

describe("observed reads", LINUX, () => {
  test("each kind of read counts, in a warm daemon and a new one, and nothing else does", async () => {
    const machine = temporaryDirectory();
    write(`${machine}/bin/tool`, "#!/bin/sh\necho tool 1");
    write(`${machine}/header`, "header 1");
    const scripts = {
      file: "cat notes",
      absent: "test -e later/flag && echo there || echo absent",
      listed: "ls folder",
      link: "readlink pointer",
      tool: "tool",
      header: `cat ${machine}/header`,
      home: "cat ~/settings",
      own: 'echo a >"$TMPDIR/x"; cat "$TMPDIR/x" /proc/uptime /dev/null >/dev/null; ls "$(dirname "$1")" >/dev/null; pwd -P >/dev/null',
    };
    const files = { notes: "notes 1", "folder/a": "", pointer: { symlink: "one" } };
    const project = shellProject(printing(scripts), files, {
      env: { PATH: `${machine}/first:${machine}/bin:${process.env.PATH}` },
    });
    write(`${project.home}/settings`, "home 1");
    assert.equal(Object.keys(await rebuilt(project)).length, 8);
    assert.equal((await project.json("status")).observe_reads, "on");

    project.write({ unread: "", "later/other": "", "folder/a": "content is not listed", notes: "notes 1" });
    write(`${machine}/first/unrelated`, "");
    assert.deepEqual(await rebuilt(project), {});

    for (const [round, between] of [
      [2, () => {}],
      [3, () => project.bk("clean")],
    ]) {
      await between();
      project.write({
        notes: `notes ${round}`,
        "later/flag": round === 2 ? "" : "x",
        [`folder/${round}`]: "",
        pointer: { symlink: `${round}` },
      });
      write(`${machine}/${round === 2 ? "bin" : "first"}/tool`, `#!/bin/sh\necho tool ${round}`);
      write(`${machine}/header`, `header ${round}`);
      write(`${project.home}/settings`, `home ${round}`);
      assert.deepEqual(await rebuilt(project), {
        file: `notes ${round}`,
        absent: "there",
        listed: round === 2 ? "2\na" : "2\n3\na",
        link: `${round}`,
        tool: `tool ${round}`,
        header: `header ${round}`,
        home: `home ${round}`,
      });
      // The history of keys goes with buck-out.
      if (round === 3) continue;
      const { stdout } = await project.bk("log", "why");
      for (const line of [
        "observed file notes changed",
        `observed file ${machine}/header changed`,
        "observed directory folder changed",
        "observed program tool changed",
      ]) {
        assert.ok(stdout.includes(line), `${line} is not in:\n${stdout}`);
      }
    }

    write(`${machine}/other/tool`, "#!/bin/sh\necho another PATH");
    assert.deepEqual(await rebuilt(project, { env: { PATH: `${machine}/other:${project.env.PATH}` } }), {
      tool: "another PATH",
    });
    project.write({ notes: "notes 1" });
    assert.deepEqual(await rebuilt(project), {});
    assert.equal(project.read(await project.output(":file")), "notes 1");
  });

  test("another checkout runs only what reads differently there", async () => {
    const search =
      'd=$PWD; until [ -e "$d/marker" ] || [ "$d" = / ]; do d=$(dirname "$d"); done; cat "$d/marker" 2>/dev/null || echo none';
    const targets = printing({
      inside: 'cat "$PWD/notes"; ls',
      upwards: search,
      beside: "cat ../beside",
      resolved: "cd .. && cat beside",
    });
    const first = shellProject(targets, { notes: "same", "../beside": "1" });
    await first.bk("build", "//:");
    const second = shellProject(
      targets,
      { notes: "same", "../beside": "1", ".git/HEAD": "" },
      { cacheDir: first.cacheDir, name: "a/b/deeper" },
    );
    assert.deepEqual(await rebuilt(second), {});
    second.write({ "../../marker": "found", "../beside": "2" });
    assert.deepEqual(await rebuilt(second), { upwards: "found", beside: "2", resolved: "2" });
  });

  test("a directory of sources counts with what the project ignores in it, and HOME may be a link", async () => {
    const targets = { listed: { srcs: ["d"], script: 'ls "$2" >"$1"' }, ...printing({ home: "cat ~/settings" }) };
    const config = "[cells]\nroot = .\n[project]\nignore = d/*.local\n";
    const project = shellProject(targets, { ".buckconfig": config, "d/a": "" });
    const homes = temporaryDirectory();
    fs.symlinkSync("real", `${homes}/link`);
    for (const user of ["a", "b"]) write(`${homes}/real/${user}/settings`, user);
    await project.bk("build", "//:", { env: { HOME: `${homes}/link/a` } });
    project.write({ "d/x.local": "" });
    assert.deepEqual(await rebuilt(project, { env: { HOME: `${homes}/link/b` } }), { listed: "a\nx.local", home: "b" });
  });

  test("a tool's own cache is named, and can be left out", async () => {
    const cache = temporaryDirectory();
    write(`${cache}/hits`, "0");
    const counts = `n=$(cat ${cache}/hits); echo "$n." >${cache}/hits`;
    const fills = `test -e ${cache}/memo || echo made >${cache}/memo; cat ${cache}/memo`;
    const project = shellProject(printing({ counts, fills }));
    const { stderr } = await project.bk("build", "//:");
    assert.match(
      stderr,
      new RegExp(`root//:counts.* runs every time, because it reads \`${cache}/hits\`[^]*observe_ignore`),
    );
    assert.deepEqual(Object.keys(await rebuilt(project)), ["counts"]);
    write(`${cache}/memo`, "edited");
    const ignoring = ["-c", `bk.observe_ignore=${cache}/hit*`];
    assert.deepEqual(await rebuilt(project, ...ignoring), { counts: "", fills: "edited" });
    assert.deepEqual(await rebuilt(project, ...ignoring), {});
    assert.deepEqual(Object.keys(await rebuilt(project)), ["counts"]);
  });

  test("a file that is saved while the command runs is not taken for what it read", async () => {
    const gate = new Gate();
    const project = shellProject(printing({ slow: `cat notes; [ "$(cat notes)" = new ] || { ${gate.script}; }` }), {
      notes: "old",
    });
    const { finished } = project.start("build", ":slow");
    await gate.reached();
    project.write({ notes: "new" });
    await gate.open();
    assert.match((await finished).stderr, /`notes` changed during the build/);
    assert.deepEqual(await rebuilt(project), { slow: "new" });
  });

  test("tests are observed, watch mode follows their files, and the audit lists them", needs("python3"), async () => {
    const packages = temporaryDirectory();
    write(`${packages}/extra.py`, "");
    const project = createProject({
      ".buckconfig": fs.readFileSync(join(REPOSITORY, "examples/python/.buckconfig"), "utf8"),
      "check.sh": { executable: `#!/bin/sh\ngrep -q good fixture && PYTHONPATH=${packages} python3 -c 'import extra'` },
      fixture: "good",
      "real/data": "",
      declared: { symlink: "real/data" },
      BUCK:
        'sh_test(name = "check", test = "check.sh")\n' +
        shellTargets({
          sloppy: { srcs: ["declared"], script: 'cat "$2" fixture check.sh >"$1"' },
          clean: { srcs: ["declared"] },
        }),
      "rules.bzl": shellProject({}).read("rules.bzl"),
    });
    await project.bk("test", ":check");
    assert.match((await project.bk("test", ":check")).stderr, /PASS.*cached/);
    const { stdout } = await project.fails("audit", "undeclared", "//:");
    assert.equal(stdout, "root//:check\n  fixture\nroot//:sloppy\n  check.sh\n  fixture\n");
    assert.deepEqual(await project.json("audit", "undeclared", "--json", ":clean"), {});

    const watching = project.start("test", ":check", "--watch");
    await watching.untilStderr(/TESTS PASSED/);
    project.write({ fixture: "bad" });
    await watching.untilStderr(/TESTS FAILED/);
    project.write({ fixture: "good again" });
    await watching.untilStderr(/TESTS FAILED.*TESTS PASSED/s);
    watching.child.kill("SIGINT");
    await watching.finished;

    fs.rmSync(`${packages}/extra.py`);
    assert.equal((await project.run("test", ":check")).exitCode, 32);
  });

  test("turned off, a command has a key of its own and nothing is said", async () => {
    const project = shellProject(printing({ file: "cat notes" }), { notes: "1" });
    const off = ["-c", "bk.observe_reads=false"];
    assert.doesNotMatch((await project.bk("build", ":file", ...off)).stderr, /warning/);
    assert.match((await project.json("status")).observe_reads, /^off: .*observe_reads/);
    assert.match((await project.fails("audit", "undeclared", ":file", ...off)).stderr, /observation is off/);
    project.write({ notes: "2" });
    assert.deepEqual(await rebuilt(project, ...off), {});
    assert.deepEqual(await rebuilt(project), { file: "2" });
  });

  test("a command that runs bk is cached unobserved, which is said once", async () => {
    const nested = (name) => `'${process.execPath}' '${BK}' targets :${name}`;
    const project = shellProject(printing({ a: nested("a"), b: nested("b") }));
    assert.equal(
      (await project.bk("build", "//:")).stderr.match(/bk cannot observe what .* reads: it runs bk/g).length,
      1,
    );
    await project.bk("kill");
    assert.deepEqual(await commandsRunBy(project, "//:"), []);
  });

  test("an installation compiles its launcher on first use, and works without a compiler", async () => {
    const installed = temporaryDirectory();
    for (const name of ["bin", "dist", "launcher", "package.json"]) {
      fs.cpSync(join(REPOSITORY, name), join(installed, name), {
        recursive: true,
        filter: (path) => !/dist\/launcher-/.test(path),
      });
    }
    for (const name of ["node_modules", "prelude"]) fs.symlinkSync(join(REPOSITORY, name), join(installed, name));
    const tools = temporaryDirectory();
    for (const name of ["sh", "cat"]) fs.symlinkSync(`/bin/${name}`, join(tools, name));
    const project = shellProject(
      printing({ a: "cat notes; echo noise >/dev/stderr", b: "cat notes" }),
      { notes: "1" },
      { bk: join(installed, "bin/bk") },
    );
    const { stderr } = await project.bk("build", "//:", { env: { PATH: tools } });
    assert.equal(stderr.match(/cannot observe what commands read: there is no C compiler/g).length, 1);
    assert.match(stderr, /noise/);
    assert.match((await project.json("status")).observe_reads, /^off: there is no C compiler/);
    assert.deepEqual(await rebuilt(project), { a: "1", b: "1" });
    assert.equal((await project.json("status")).observe_reads, "on");
  });
});

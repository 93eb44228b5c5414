// The launchers pass commands on byte for byte, bound their output and end their process trees. The C one is tested
// under sanitizers, and also reports what a command read.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import fc from "fast-check";
import { needs } from "../../../../test/support/toolchains.js";
import { parseAccesses } from "../../src/execution/cache/reads/accesses.ts";
import { compileLauncher, STRICT_FLAGS } from "../../src/execution/places/local/compile-launcher.ts";
import { KEPT_BYTES_PER_END } from "../../src/execution/places/local/launcher.ts";
import { NativeLauncher } from "../../src/execution/places/local/native-launcher.ts";
import { SpawnLauncher } from "../../src/execution/places/local/spawn-launcher.ts";

const top = realpathSync(mkdtempSync(join(tmpdir(), "bk-test-")));
const inherited = { PATH: "/usr/bin:/bin", ASAN_OPTIONS: `log_path=${top}/sanitizer` };
const hostile = fc.constantFrom(..."'\"\\\n\r\t $`*;&|(){}#~!=-\x01\x7f\x81\x88", "é", "語", "😀", "a");
const text = fc.string({ unit: hostile });
const NATIVE = process.platform === "linux" ? needs("gcc", "clang") : { skip: "the launcher needs Linux" };
const sanitized = join(top, "launcher");
const started = [];

before(async () => {
  const flags = [...STRICT_FLAGS, "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
  if (!NATIVE.skip) await compileLauncher("gcc", process.env, flags, sanitized);
});
after(() => {
  for (const launcher of started) launcher.stop();
  const reports = readdirSync(top).filter((name) => name.startsWith("sanitizer"));
  rmSync(top, { recursive: true });
  assert.deepEqual(reports, []);
});

/** A launcher in a directory of its own. */
function place(kind) {
  const folder = mkdtempSync(join(top, "project-"));
  const launcher =
    kind === "spawn"
      ? new SpawnLauncher(folder, inherited)
      : new NativeLauncher(sanitized, folder, inherited, kind === "observe");
  started.push(launcher);
  return { folder, launcher, sh: (script) => launcher.run({ argv: ["sh", "-c", script], env: {} }) };
}

const printed = ({ status, stdout, stderr }) => ({ status, stdout, stderr });

for (const kind of ["spawn", "plain", "observe"]) {
  describe(`the launcher in the mode ${kind}`, kind === "spawn" ? {} : NATIVE, () => {
    test("arguments arrive byte for byte", async () => {
      const { launcher } = place(kind);
      const property = fc.asyncProperty(fc.array(text, { minLength: 1 }), async (words) => {
        const { stdout } = await launcher.run({ argv: ["printf", "%s\\0", ...words], env: {} });
        assert.deepEqual(stdout.split("\0").slice(0, -1), words);
      });
      await fc.assert(property, { seed: 1, numRuns: 40 });
    });

    test("the environment arrives byte for byte, with nothing added", async () => {
      const { launcher } = place(kind);
      const name = fc.constantFrom(
        "A",
        "b_1",
        "a.b",
        "1x",
        "-u",
        "é",
        "a b",
        "IFS",
        "PAT",
        "PS1",
        "PWD",
        "_",
        "ASAN_OPTIONS",
      );
      const property = fc.asyncProperty(fc.dictionary(name, text), async (env) => {
        const { stdout } = await launcher.run({ argv: ["env", "-0"], env });
        const expected = Object.entries({ ...inherited, ...env }).map(([key, value]) => `${key}=${value}`);
        assert.deepEqual(stdout.split("\0").slice(0, -1).sort(), expected.sort());
      });
      await fc.assert(property, { seed: 2, numRuns: 40 });
    });

    test("a program's name is never shell syntax, and a script needs no #!", async () => {
      const { folder, launcher } = place(kind);
      for (const name of ["exit", "if", "-a", "x=y"]) {
        writeFileSync(join(folder, name), 'echo "ran $1"\n', { mode: 0o755 });
        const { status, stdout } = await launcher.run({ argv: [name, "it"], env: { PATH: "." } });
        assert.deepEqual([name, status, stdout], [name, 0, "ran it\n"]);
      }
    });

    test("a program that cannot start is told from one that fails", async () => {
      const { folder, launcher, sh } = place(kind);
      writeFileSync(join(folder, "data"), "");
      const ends = [];
      for (const name of ["missing", "./missing", "./data"]) ends.push(await launcher.run({ argv: [name], env: {} }));
      ends.push(await sh("exit 127"));
      assert.deepEqual(
        ends.map(({ status, neverRan }) => [status, neverRan]),
        [
          [127, true],
          [127, true],
          [126, true],
          [127, undefined],
        ],
      );
    });

    test("a command reads nothing, inherits nothing and cannot disturb the next", async () => {
      const { sh } = place(kind);
      const first = await sh("cat; echo a >/dev/stderr; echo b >/dev/stderr; cd /; exit 7");
      assert.deepEqual(printed(first), { status: 7, stdout: "", stderr: "a\nb\n" });
      assert.equal((await sh("kill -s TERM 0")).status, 143);
      assert.deepEqual(printed(await sh("for n in 3 4 5 6 7 8 9; do (: >&$n) 2>&- && echo $n; done; echo next")), {
        status: 0,
        stdout: "next\n",
        stderr: "",
      });
    });

    test("long output keeps its start and its end", async () => {
      const { stdout } = await place(kind).sh("echo first; head -c 20000000 /dev/zero; echo last");
      assert.ok(stdout.startsWith("first\n") && stdout.endsWith("last\n"));
      assert.match(stdout, new RegExp(`… ${20_000_011 - 2 * KEPT_BYTES_PER_END} bytes left out …`));
    });

    test("stopping ends orphans and children in other process groups", async () => {
      const { folder, launcher, sh } = place(kind);
      execFileSync("mkfifo", [join(folder, "held")]);
      const child = `require("child_process").spawn("sh", ["-c", "echo up; exec sleep 600"], { detached: true, stdio: "inherit" })`;
      const running = sh(`exec >held; (sleep 600 &); '${process.execPath}' -e '${child}'`);
      const held = await open(join(folder, "held"));
      await held.read();
      launcher.stop();
      assert.equal((await running).status, 137);
      // The pipe reaches its end only when every process that holds it is gone.
      assert.equal((await held.read()).bytesRead, 0);
      await held.close();
    });
  });
}

describe("the observer", NATIVE, () => {
  /** The records of paths in the folder, as `FLAGS PATH`: those of reads, or else those of writes. */
  function seenIn(folder, { sight, status, stderr }, wantsWrites = false) {
    assert.deepEqual([status, stderr, sight.obstacle], [0, "", undefined]);
    const wanted = parseAccesses(sight.records).filter(({ kind }) => (kind === "W") === wantsWrites);
    const inside = wanted.filter(({ path }) => path.startsWith(`${folder}/`));
    return inside.map(({ kind, flags, path }) => `${kind}${flags} ${path.slice(folder.length + 1)}`).sort();
  }

  function compile(folder, name, source, ...flags) {
    execFileSync("gcc", ["-x", "c", "-", "-o", join(folder, name), ...flags], { input: source });
  }

  test("compiles without a warning under clang too", () =>
    compileLauncher("clang", process.env, [...STRICT_FLAGS, "-O0"], join(top, "by-clang")));

  test("follows links and `..` as the kernel does, and tells reads from the command's own work", async () => {
    const { folder, sh } = place("observe");
    mkdirSync(join(folder, "real/inner"), { recursive: true });
    for (const name of ["real/a", "real/inner/b", "old", "counter"]) writeFileSync(join(folder, name), "x");
    symlinkSync("real/inner", join(folder, "link"));
    const script = `
      cat link/../a; test -e real/none/deeper; (cd real && ls inner)
      echo >new; cat new; mkdir made; ln -s ../real/inner/b made/l; cat made/l; rm made/l
      echo >old; cat old; cat counter; echo >>counter; test -e temporary; echo >temporary; rm temporary`;
    const expected = ["L real/inner", "a real/none/deeper", "fo real/a", "fo real/inner/b", "fowc counter", "l link"];
    const exit = await sh(script);
    assert.deepEqual(seenIn(folder, exit), expected);
    assert.deepEqual(seenIn(folder, exit, true), ["W counter", "W made", "W new", "W old", "W temporary"]);
  });

  test("what the next run might find in place of the command's own work counts, and so does a write that failed", async () => {
    const { folder, sh } = place("observe");
    mkdirSync(join(folder, "dir"));
    for (const name of ["kept", "copy", "dir/inner", "tool"]) writeFileSync(join(folder, name), "true");
    const script = `
      mkdir made; echo >made/default; cat made/default; test -e made/other; touch touched; cat touched
      echo >new; mv -n new kept; cat kept; cp kept copy; cat copy
      (echo >nowhere/x) 2>/dev/null; chmod +x tool; ./tool; exec 3<dir; cat /dev/fd/3/inner`;
    const expected = [
      "a made/other",
      "a nowhere",
      "awc made/default",
      "awc touched",
      "f kept",
      "fo dir/inner",
      "fo tool",
      "fwc copy",
    ];
    assert.deepEqual(seenIn(folder, await sh(script)), expected);
  });

  test("a command that makes its output non-blocking does not leave it so", async () => {
    const { sh } = place("observe");
    await sh("dd oflag=nonblock count=0 </dev/null");
    assert.equal((await sh("head -c 5000000 /dev/zero")).status, 0);
  });

  test("sees static programs, and the interpreters that the kernel opens", async () => {
    const { folder, sh } = place("observe");
    compile(folder, "static", '#include <stdio.h>\nint main() { return fopen("missing", "r") != 0; }', "-static");
    writeFileSync(join(folder, "script"), `#!${folder}/static\n`, { mode: 0o755 });
    assert.deepEqual(seenIn(folder, await sh("./script")), ["a missing", "fo script", "fo static"]);
    const { sight } = await sh("");
    assert.ok(parseAccesses(sight.records).some(({ path }) => /\/ld-linux/.test(path)));
  });

  test("a server that a command leaves goes on working, also after the launcher is stopped, and counts for no one", async () => {
    const { folder, launcher, sh } = place("observe");
    execFileSync("mkfifo", ["ask", "answer"], { cwd: folder });
    writeFileSync(join(folder, "secret"), "served");
    const ask = async () => {
      await writeFile(join(folder, "ask"), "\n");
      const answer = await open(join(folder, "answer"));
      return answer.readFile("utf8").finally(() => answer.close());
    };
    await sh("setsid sh -c 'for n in 1 2 3; do read _ <ask; echo noise; cat secret >answer; done' &");
    assert.equal(await ask(), "served");
    const client = await sh("echo >ask; cat answer");
    assert.deepEqual([client.stdout, seenIn(folder, client)], ["served", []]);
    launcher.stop();
    assert.equal(await ask(), "served");
  });

  test("dash finds its files while its children end", async () => {
    const { sh } = place("observe");
    const exit = await sh("for n in $(seq 300); do : & : & test -e /bin/sh || echo missed; done; wait");
    assert.deepEqual([exit.stdout, exit.sight.obstacle], ["", undefined]);
  });

  test("a call that a signal interrupts never fails unnoticed", async () => {
    const { folder, launcher } = place("observe");
    const source = `
      #include <signal.h>
      #include <sys/time.h>
      #include <unistd.h>
      void tick(int signal) {}
      int main() {
        sigaction(SIGALRM, &(struct sigaction){.sa_handler = tick}, 0);
        setitimer(ITIMER_REAL, &(struct itimerval){{0, 50}, {0, 50}}, 0);
        while (access("/", F_OK) == 0) {}
        return 0;
      }`;
    compile(folder, "timer", source);
    const { sight } = await launcher.run({ argv: ["./timer"], env: {} });
    assert.deepEqual(sight, { obstacle: "a signal interrupted one of its calls" });
  });

  test("a command that needs a listener of its own is given back, and the next is observed", async () => {
    const { folder, launcher, sh } = place("observe");
    const { sight } = await launcher.run({ argv: [sanitized, "probe"], env: {} });
    assert.deepEqual(sight, { obstacle: "it observes commands itself" });
    assert.deepEqual(seenIn(folder, await sh("test ! -e x")), ["a x"]);
  });

  test("any path is followed without harm", async () => {
    const { folder, launcher } = place("observe");
    symlinkSync("loop", join(folder, "loop"));
    symlinkSync("..", join(folder, "up"));
    const part = fc.constantFrom(
      "",
      ".",
      "..",
      "loop",
      "up",
      "語",
      "x".repeat(255),
      "y".repeat(3000),
      "proc",
      "self",
      "cwd",
    );
    const path = fc.array(part, { minLength: 1, maxLength: 8 }).map((parts) => parts.join("/"));
    const property = fc.asyncProperty(fc.array(path, { minLength: 20, maxLength: 20 }), async (paths) => {
      const { status } = await launcher.run({
        argv: ["sh", "-c", 'for p; do test -e "$p"; test -h "$p"; done; :', "sh", ...paths],
        env: {},
      });
      assert.equal(status, 0);
    });
    await fc.assert(property, { seed: 3, numRuns: 50 });
  });
});

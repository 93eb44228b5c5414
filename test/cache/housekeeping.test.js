// The cache keeps under its limit, and buck-out can be rid of what is old.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { commandsRunBy, Gate, shellProject } from "../execution/fixture.js";

const large = (letter) => ({ script: `printf '%1000000s' ${letter} > "$1"` });
const limit = (size) => ["-c", `bk.cache_size=${size}`];
const gate = new Gate();
const targets = {
  a: large("a"),
  b: large("b"),
  c: large("c"),
  waits: { deps: [":a"], script: `${gate.script}; : > "$1"` },
};
// What commands read would be among the blobs.
const p = shellProject(targets, { ".buckconfig": "[cells]\nroot = .\n[bk]\nobserve_reads = false\n" });

function blobLetters() {
  const entries = fs.readdirSync(join(p.cacheDir, "store-v1/blobs"), { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile());
  return files.map(({ parentPath, name }) => p.read(join(parentPath, name)).at(-1)).sort();
}

test("over its limit, the cache drops what was used longest ago", async () => {
  const a = await p.output("//:a");
  await p.bk("build", "//:b");
  fs.rmSync(a);
  await p.bk("build", "//:a");
  await p.bk("build", "//:c", ...limit("2.9MB"));
  assert.deepEqual(blobLetters(), ["a", "c"]);

  const stats = await p.json("cache", "stats", "--json", ...limit("3MiB"));
  assert.deepEqual([stats.directory, stats.limit_bytes], [p.cacheDir, 3 * 1024 * 1024]);
  // The other blobs are the plans of the three targets.
  assert.deepEqual(
    [stats.blobs.count, Math.floor(stats.blobs.bytes / 100_000), stats.action_results.count],
    [5, 20, 3],
  );
  assert.ok(stats.bytes > 2_000_000 && stats.bytes < 2_900_000 && stats.compiled_starlark.count > 0);
  assert.match((await p.bk("cache", "stats")).stdout, /^Size +2\.\d MB of at most 10\.7 GB$/m);
});

test("the cache can be looked at from outside a project, where the user's config sets the limit", async () => {
  p.write({ "../home/.buckconfig.local": "[bk]\ncache_size = 5GB\n" });
  const stats = await p.json("cache", "stats", "--json", { cwd: ".." });
  assert.deepEqual([stats.directory, stats.limit_bytes, stats.blobs.count], [p.cacheDir, 5e9, 5]);
  p.remove("../home/.buckconfig.local");
});

test("a relative BK_CACHE_DIR starts at the project's root, and a relative XDG_CACHE_HOME is ignored", async () => {
  const directory = async (env) => (await p.json("cache", "stats", "--json", { cwd: "buck-out", env })).directory;
  assert.equal(await directory({ BK_CACHE_DIR: "buck-out/cache" }), p.path("buck-out/cache"));
  assert.equal(await directory({ BK_CACHE_DIR: "", XDG_CACHE_HOME: "cache" }), join(p.home, ".cache/bk"));
});

test("the --no-cache of bk targets leaves what has been built alone", async () => {
  await p.bk("build", "//:c");
  await p.bk("targets", "//:", "--streaming", "--no-cache");
  await p.bk("build", "//:c");
  const { actions, cached } = await p.ran();
  assert.deepEqual([actions, cached], [[], []]);
});

test("what another daemon's running build has used stays until that build ends", async () => {
  const other = shellProject(targets, {}, { cacheDir: p.cacheDir });
  const { finished } = other.start("build", "//:waits");
  await gate.reached();
  await p.bk("targets", "//:", ...limit("1"));
  assert.deepEqual(blobLetters(), ["a"]);
  await gate.open();
  assert.equal((await finished).exitCode, 0);

  await p.bk("targets", "//:", ...limit("0"));
  const { blobs, action_results: results, compiled_starlark: compiled } = await p.json("cache", "stats", "--json");
  assert.deepEqual([blobLetters(), blobs.count, results.count, compiled.count], [[], 0, 0, 0]);
  p.remove("buck-out");
  assert.deepEqual(await commandsRunBy(p, "//:a"), ["a"]);
});

test("a limit that is no size is refused at its line", async () => {
  p.write({ ".buckconfig.local": "[bk]\ncache_size = lots\n" });
  assert.match((await p.fails("build", "//:a")).stderr, /must be a size[\s\S]*\.buckconfig\.local:2/);
  p.remove(".buckconfig.local");
});

test("clean --stale deletes the outputs that no build has needed, and keeps the daemon", async () => {
  const [a, b] = [await p.output("//:a"), await p.output("//:b")];
  await p.bk("kill");
  await p.bk("build", "//:a");
  const pid = await p.daemonPid();
  assert.match((await p.bk("clean", "--stale")).stderr, /Deleted 0 stale paths/);
  const { stderr } = await p.bk("clean", "--stale", "0s", "--dry-run");
  assert.equal(stderr, `${dirname(b)}\nWould delete 1 stale path (1.0 MB).\n`);
  assert.ok(fs.existsSync(b));

  await p.bk("clean", "--stale=0s");
  assert.deepEqual([fs.existsSync(a), fs.existsSync(dirname(b)), await p.daemonPid()], [true, false, pid]);
  assert.equal(p.read(await p.output("//:b")).length, 1_000_000);
  assert.match((await p.fails("clean", "--stale", "soon")).stderr, /--stale needs a duration, not `soon`/);
});

test("nothing that bk did not make is deleted from the cache's directory, or from behind a link", async () => {
  const hash = "c".repeat(40);
  const inCache = ["git/db/a", "git/2024/a", "git/2024.used", `git/${hash}/a`, "git/work.partial-backup/a", "tmp/a"]
    .concat(["maven/v1/a", "maven/v1.used", "maven/v1/repository/org/a", "maven/a.partial-1", "store-v1/tmp/a"])
    .map((path) => `../cache/${path}`);
  const behindLink = ["a", "art-work/a", "tmp/a", "log/my_events.jsonl.zst"].map((path) => `../disk/${path}`);
  const [foreign, fetched] = [[...inCache, ...behindLink], "../cache/maven/v1/repository/0123456789abcdef/a"];
  const other = shellProject(targets);
  other.write(Object.fromEntries([...foreign, fetched].map((path) => [path, "mine"])));
  other.write({ "buck-out/v2": { symlink: other.path("../disk") } });
  for (const path of foreign.flatMap((each) => [each, dirname(each)])) fs.utimesSync(other.path(path), 0, 0);
  const output = await other.output("//:a", ...limit("0"));
  await other.bk("clean", "--stale=0s");
  await other.bk("clean", "--cache");
  assert.deepEqual(
    foreign.filter((path) => !other.exists(path)),
    [],
  );
  assert.deepEqual([fs.existsSync(output), other.exists(fetched), other.exists("buck-out/v2/a")], [false, false, true]);
});

test("a daemon prunes old logs", async () => {
  await p.bk("kill");
  const logs = p.path("buck-out/v2/log");
  const [model] = fs.readdirSync(logs);
  const old = Array.from({ length: 250 }, (_, index) => model.replace(/^\d{4}/, `${1700 + index}`));
  for (const name of old) fs.writeFileSync(join(logs, name), "");
  await p.bk("build", "//:a");
  const kept = fs.readdirSync(logs);
  assert.deepEqual([kept.length, kept.includes(model), kept.includes(old[0])], [200, true, false]);
});

test("the limit on logs spares a running command's, which then counts from its end", async () => {
  p.write({ ".buckconfig.local": "[buck2]\nretained_event_logs = 2\n" });
  const commands = () =>
    fs
      .readdirSync(p.path("buck-out/v2/log"))
      .map((name) => name.split("_")[1])
      .sort();
  const { finished } = p.start("build", "//:waits", "--no-cache");
  await gate.reached();
  for (const command of ["targets", "uquery"]) await p.bk(command, "//:a");
  assert.deepEqual(commands(), ["build", "uquery"]);
  await gate.open();
  await finished;
  await p.bk("targets", "//:a");
  assert.deepEqual(commands(), ["build", "targets"]);
  await p.bk("uquery", "//:a", "-c", "buck2.retained_event_logs=0");
  assert.deepEqual(commands(), ["uquery"]);
});

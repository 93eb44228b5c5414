// `bk project lookup`, and the index that it reads.

import assert from "node:assert/strict";
import fs from "node:fs";
import { before, test } from "node:test";
import Sqlite from "better-sqlite3";
import { createProject } from "../support/project.js";

const INDEX = ".idea/target-info.db";
const RULES =
  'thing = rule(impl = lambda ctx: [DefaultInfo()], attrs = {"labels": attrs.list(attrs.string(), default = [])})\n';
const PEAK = 'process.on("exit", () => require("fs").writeSync(2, String(process.resourceUsage().maxRSS)));\n';

/** Each package is a module. The daemon is gone afterwards. */
async function generated(packages, targetsEach, more = {}) {
  const files = { "rules.bzl": RULES, "peak.cjs": PEAK, ...more };
  for (let at = 0; at < packages; at++) {
    files[`p${at}/BUCK`] = `load("//:rules.bzl", "thing")
thing(name = "p${at}", labels = ["ide_mod"])
[thing(name = "t%d" % at) for at in range(1, ${targetsEach})]
`;
  }
  const project = createProject(files);
  await project.bk("project", "--ide", "intellij", "//...", ...(more["other/BUCK"] ? ["other//..."] : []));
  await project.bk("kill");
  return project;
}

let small;
before(async () => {
  small = await generated(1, 9, {
    ".buckconfig": "[cells]\n  root = .\n  other = other\n[cell_aliases]\n  second = other\n",
    "other/BUCK": 'load("root//:rules.bzl", "thing")\nthing(name = "x")\n',
  });
});

test("a label may be written in any of its forms, and no daemon starts", async () => {
  const entry = {
    "buck.type": "thing",
    "intellij.file_path": ".idea/modules/p0.iml",
    "intellij.name": "p0",
    "intellij.type": "module",
  };
  for (const [label, cwd] of [["//p0:t1"], ["root//p0"], ["p0:t1"], [":t1", "p0"], ["root//p0:t1", "other"]]) {
    assert.deepEqual(await small.json("project", "lookup", label, { cwd }), entry);
  }
  for (const [label, cwd] of [["second//:x"], ["//:x", "other"], ["other:x"]]) {
    assert.equal((await small.json("project", "lookup", label, { cwd }))["intellij.name"], "project");
  }
  const daemons = await small.json("status", "--all");
  assert.deepEqual(daemons, []);
});

test("what is not there gets a remedy", async () => {
  const errorOf = async (label) => (await small.fails("project", "lookup", label)).stderr;
  assert.match(await errorOf("//p0:tt1"), /not in the IntelliJ project.*did you mean.*\/\/p0:t1/s);
  assert.match(await errorOf("//p0:' OR '1'='1"), /not in the IntelliJ project/);
  assert.match(await errorOf("//..."), /not the label of one target/);
  assert.match(await errorOf("othr//:x"), /no cell named `othr`/);
});

test("a lookup among 100,000 targets takes under 5 MB more than one among ten", async (t) => {
  const large = await generated(100, 1000);
  const peakOf = async (project, count, label) => {
    assert.equal(Object.keys(JSON.parse(project.read(".idea/target-info.json"))).length, count);
    const env = { NODE_OPTIONS: `--require ${JSON.stringify(project.path("peak.cjs"))}` };
    return Number((await project.bk("project", "lookup", label, { env })).stderr) * 1024;
  };
  const [few, many] = [await peakOf(small, 10, "//p0:t7"), await peakOf(large, 100_000, "//p57:t777")];
  t.diagnostic(`peak memory: ${few} and ${many} bytes`);
  assert.ok(few > 0 && many - few < 5_000_000);
});

test("an index that is newer, damaged or missing is refused", async () => {
  const errorOf = async () => (await small.fails("project", "lookup", "//p0")).stderr;
  const index = new Sqlite(small.path(INDEX));
  assert.equal(index.pragma("user_version", { simple: true }), 1);
  index.pragma("user_version = 2");
  index.close();
  assert.match(await errorOf(), /has version 2/);
  fs.writeFileSync(small.path(INDEX), "not a database, though long enough to have the header of one".repeat(9));
  assert.match(await errorOf(), /cannot read `\.idea\/target-info\.db`.*bk project --ide intellij/s);
  small.remove(INDEX);
  assert.match(await errorOf(), /there is no `\.idea\/target-info\.db`/);
});

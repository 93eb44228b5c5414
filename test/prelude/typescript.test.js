// The prelude's TypeScript rules, with the real compiler from a registry on loopback.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, REPOSITORY } from "../support/project.js";
import { NPM_ENV, startRegistry } from "./npm-registry.js";

const registry = await startRegistry();
const project = createProject(
  { ".buckconfig.local": `[npm]\nregistry = ${registry.url}` },
  {
    from: join(REPOSITORY, "examples/typescript"),
    name: "it's a project",
    env: NPM_ENV,
  },
);
const lock = registry.mirror(JSON.parse(project.read("package-lock.json")));
lock.packages["node_modules/@acme/shapes"] = { link: true, resolved: "shapes" };
lock.packages.shapes = { name: "@acme/shapes" };
project.write({ "package-lock.json": JSON.stringify(lock) });

const run = async (target, ...args) => execFileSync(await project.output(target), args, { cwd: "/", encoding: "utf8" });
const checked = async () => (await project.ran()).commands.filter((name) => name.endsWith(" tsc"));

test("the example's program runs from any directory, and its test passes", async () => {
  assert.equal(await run("//app:match", "*.c", "main.c", "main.h"), "main.c\n");
  fs.symlinkSync(await project.output("//app:match"), project.path("../far"));
  fs.symlinkSync("../far", project.path("near"));
  assert.equal(execFileSync("sh", ["near", "*.c", "a.c"], { cwd: project.root, encoding: "utf8" }), "a.c\n");
  const tested = await project.bk("test", "//...", "--", "--print-passing-details");
  assert.match(tested.stdout + tested.stderr, /a star stays in one directory/);
});

test("editing a body type-checks one library, and editing a signature its dependents too", async () => {
  project.edit("filter/filter.ts", "=> matches(path)", "=> !matches(path)");
  assert.equal(await run("//app:match", "*.c", "main.c", "main.h"), "main.h\n");
  assert.deepEqual(await checked(), ["root//filter:filter tsc"]);
  assert.equal((await project.run("test", "//filter:test")).exitCode, 32);

  project.edit("filter/filter.ts", "paths: readonly string[]", "paths: readonly string[], _limit: number");
  assert.match((await project.fails("build", "//app:match")).stderr, /app\/match.ts\(4,20\): error TS2554/);
});

test("a workspace is imported by name, with `.ts` paths, generated sources and data", async () => {
  project.write({
    "shapes/package.json":
      '{"name": "@acme/shapes", "type": "module", "exports": {".": "./src/index.ts", "./*": "./src/*"}}',
    "shapes/src/index.ts": 'export { sides } from "../made.ts";',
    "shapes/src/note.cts":
      'export const note: string = require("node:fs").readFileSync(__dirname + "/note.txt", "utf8");\ndeclare const require: any, __dirname: string;',
    "shapes/src/deep.ts": 'export { note } from "./note.cts";',
    "shapes/src/note.txt": "square",
    "shapes/BUCK": `
genrule(name = "made", out = "made.ts", cmd = "echo 'export const sides = 4;' > $OUT")
ts_library(name = "shapes", srcs = glob(["src/*", "package.json"]) + [":made"], dev_deps = ["//:npm-dev"], deps = ["//:npm"], visibility = ["PUBLIC"])`,
    "user/main.ts":
      'import { sides } from "@acme/shapes";\nimport { note } from "@acme/shapes/deep.ts";\nconsole.log(sides, note);',
    "user/BUCK": 'ts_binary(name = "user", main = "main.ts", deps = ["//shapes:shapes"])',
  });
  assert.equal(await run("//user:user"), "4 square\n");
});

test("a module that is missing from `deps` is traced to its target", async () => {
  project.write({
    "lacking/main.ts": 'export * from "../filter/filter.js";\nexport * from "@acme/shapes";',
    "lacking/BUCK": 'ts_library(name = "lacking", srcs = ["main.ts"], dev_deps = ["//:npm-dev"])',
  });
  const { stderr } = await project.fails("build", "//lacking:lacking");
  assert.deepEqual(stderr.match(/(?<=add ")[^"]+(?=" to the `deps`)/g), ["//filter:filter", "//shapes:shapes"]);
});

test("each test file runs, whatever its name and the environment", async () => {
  const names = ["plain", "[id]/[...rest]", "{a,b}", "a*?", "+(x)", "!(y)", ".hidden", "node_modules/z"];
  const code = (name) => `console.log(${JSON.stringify(`ran ${names.indexOf(name)}`)});`;
  project.write({
    ...Object.fromEntries(names.map((name) => [`odd/${name}.js`, code(name)])),
    "odd/BUCK": `ts_test(name = "odd", srcs = ${JSON.stringify(names.map((name) => `${name}.js`))}, env = {"NODE_TEST_CONTEXT": "child-v8"})`,
  });
  const { stdout, stderr } = await project.bk("test", "//odd:odd", "--", "--print-passing-details");
  assert.deepEqual(
    (stdout + stderr).match(/ran \d/g).sort(),
    names.map((_, index) => `ran ${index}`),
  );
});

test("a test may mock the file system, print in any script, and exit once its cases have passed", async () => {
  const script = (body) => `import fs from "node:fs"; import { after, mock, test } from "node:test";
mock.method(fs, "writeFileSync", () => { throw new Error("mocked"); });
for (let n = 0; n < 100; n++) test("prints " + n, () => console.log("日本語"));
test("last", () => { ${body} });
after(() => process.exit(0));`;
  project.write({
    "exits/good.mjs": script(""),
    "exits/bad.mjs": script("throw 1;"),
    "exits/BUCK": '[ts_test(name = name, srcs = [name + ".mjs"]) for name in ["good", "bad"]]',
  });
  const { stderr } = await project.run("test", "//exits:");
  assert.match(stderr, /^PASS root\/\/exits:good /m);
  assert.match(stderr, /^FAIL root\/\/exits:bad /m);
});

test("a package that only npm installed, or a missing compiler, is an error", async () => {
  project.write({
    "node_modules/stray/index.d.ts": "export const value: number;",
    "node_modules/stray/package.json": '{"types": "index.d.ts"}',
    "bad/main.ts": 'export { value } from "stray";',
    "bad/BUCK": `
ts_library(name = "stray", srcs = ["main.ts"], dev_deps = ["//:npm-dev"])
ts_library(name = "bare", srcs = ["main.ts"])`,
  });
  const { stderr } = await project.fails("build", "--keep-going", "//bad:");
  assert.match(stderr, /tsc read node_modules\/stray\/index.d.ts, which no target/);
  assert.match(stderr, /the compiler is missing/);
});

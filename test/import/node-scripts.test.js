// What bk takes each script of a package.json to be for.

import assert from "node:assert/strict";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { createNodeRepository, targetsThatRan } from "../support/node.js";
import { needs } from "../support/project.js";

/** A name, a command, and the rule, with `?` if patterns pass over it. */
const SCRIPTS = [
  ["build", "run-s build:js gen && prettier --write dist", "build"],
  ["prebuild", "rimraf dist", "run"],
  ["build:js", "tsc", "build?"],
  ["build:dev", "vite build --mode dev", "build?"],
  ["build:loop", "tsc -b -w", "run"],
  ["gen", "node gen.js", "run"],
  ["test", "vitest && npm run lint:css", "test"],
  ["test:coverage", "vitest --coverage", "test?"],
  ["test:e2e", "playwright test", "test?"],
  ["test:integration", "jest --watchAll=false", "test"],
  ["test:snapshots", "jest -u", "run"],
  ["test:mocha", "eslint --fix . && mocha --ui tdd --watch false", "test"],
  ["test:look", "vitest --ui", "run"],
  ["check-updates", "ncu", "run"],
  ["test:watch", "vitest", "run"],
  ["lint", "eslint --fix-type problem .", "test"],
  ["lint:css", "stylelint .", "test?"],
  ["lint:mend", "npm run lint -- --fix", "run"],
  ["typeCheck", "tsc --noEmit", "test"],
  ["check", "npm run lint && npm test", "test?"],
  ["style", "prettier --check .", "test"],
  ["format", "prettier --write .", "run"],
  ["ship", "npm run build && npm publish", "run"],
  ["build:site", "npm run ship", "run"],
  ["dev", "vite", "run"],
  ["prepare", "npm run build", "run"],
  ["preinstall", "npx only-allow npm", "run"],
  ["postinstall", "prisma generate", "build"],
];

test("a package.json that is beside the point is left out with a reason, and Yarn at the root is refused", async () => {
  const project = createNodeRepository({
    "site/package.json": {},
    "site/yarn.lock": "",
    "other/.buckroot": "",
    "other/package.json": {},
    "other/package-lock.json": { lockfileVersion: 3 },
    "app/package.json": {},
    "app/package-lock.json": { lockfileVersion: 3 },
  });
  assert.match((await project.bk("import")).stderr, /Yarn is not supported, and there is a site\/yarn\.lock/);
  assert.match(project.read(".buckconfig"), /node = app\n/);
  const yarn = createNodeRepository({ "package.json": {}, "yarn.lock": "" });
  assert.match((await yarn.fails("import")).stderr, /Yarn is not supported/);
});

test("scripts are builds, tests or only for `bk run`", needs("npm"), async () => {
  const project = createNodeRepository({
    "package.json": { scripts: Object.fromEntries([["//", "A comment."], ...SCRIPTS]) },
    "package-lock.json": { lockfileVersion: 3 },
  });
  await project.bk("import");
  const kinds = async (...flags) => {
    const targets = Object.values(await project.json("uquery", "//...", "-a", "^(buck.type|script|labels)$", ...flags));
    const kindOf = (target) => target["buck.type"].split("node_").at(-1) + (target.labels.length > 0 ? "?" : "");
    return Object.fromEntries(targets.flatMap((target) => (target.script ? [[target.script, kindOf(target)]] : [])));
  };
  assert.deepEqual(await kinds(), Object.fromEntries(SCRIPTS.map(([name, , kind]) => [name, kind])));
  const chosen = await kinds("-c", "node.build_scripts=gen, build:js", "-c", "node.run_scripts=lint*");
  assert.deepEqual([chosen.gen, chosen["build:js"], chosen["lint:css"]], ["build", "build", "run"]);
});

describe("a workspace whose packages build in their own ways", needs("npm"), () => {
  let project;
  const shown = async (env, ...flags) =>
    project.read(join(await project.output("//app:build", ...flags, { env }), "app/out")).trim();

  before(async () => {
    project = createNodeRepository({
      "package.json": {
        workspaces: ["lib", "app"],
        scripts: { build: "npm run compile -w lib && npm run build -w app", test: "test -s app/out" },
      },
      "lib/package.json": { name: "lib", main: "made.js", scripts: { compile: "cp source.js made.js" } },
      "lib/source.js": 'module.exports = "lib";',
      "app/package.json": {
        name: "app",
        scripts: { build: ". ./.env && node build.js $IN_SCRIPT $FILLED > out && sh end.sh >> out" },
        dependencies: { lib: "*" },
      },
      "app/.env": "FILLED=$IN_DOTENV\n",
      "app/end.sh": "printf %s $IN_SHELL; test -s README.md || printf empty; test ! -e NOTES.md || cat NOTES.md",
      "app/README.md": "An app.",
      "app/build.js": `const { APART } = process.env;
const found = [require("lib"), process.env.DOTTED, process.env["QUOTED"], APART, ...process.argv.slice(2)];
process.stdout.write(found.join("") || process.env.TERM);`,
    });
    await project.native("npm", "install", "--package-lock-only", "--no-audit");
    await project.bk("import");
  });

  test("`compile` stands for a `build`, and the root's scripts repeat none", async () => {
    await project.bk("build", "//...");
    assert.deepEqual(await targetsThatRan(project), ["//:node_modules", "//app:build", "//lib:compile"]);
    await project.bk("test", "//...");
    assert.deepEqual(await targetsThatRan(project), ["//:test"]);
  });

  test("a variable counts if the script or a file that it opens names it", async () => {
    for (const name of ["DOTTED", "QUOTED", "APART", "IN_SCRIPT", "IN_DOTENV", "IN_SHELL"]) {
      assert.equal(await shown({}), "lib");
      assert.equal(await shown({ [name]: name }), `lib${name}`);
    }
    await shown({});
    await shown({ UNNAMED: "1", TERM: "other" });
    assert.deepEqual(await targetsThatRan(project), []);
    await shown({}, "-c", "node.env=!DOT*");
    assert.equal(await shown({ DOTTED: "1" }, "-c", "node.env=!DOT*"), "lib");
  });

  test("a document counts in full only if it is opened", async () => {
    for (const [files, expected] of [
      [{ "app/README.md": "" }, "libempty"],
      [{ "app/README.md": "Back.", "app/NOTES.md": "1" }, "lib1"],
      [{ "app/NOTES.md": "2" }, "lib2"],
    ]) {
      project.write(files);
      assert.equal(await shown({}), expected);
    }
    project.write({ "app/README.md": "Edited." });
    await shown({});
    assert.deepEqual(await targetsThatRan(project), []);
  });
});

test("a root script is only for `bk run` if all the scripts that it starts are", needs("npm"), async () => {
  const project = createNodeRepository({
    "package.json": {
      workspaces: ["a", "b"],
      scripts: { lint: "turbo run lint", test: "npm run test --workspaces", check: "turbo run check" },
    },
    "a/package.json": { name: "a", scripts: { lint: "eslint --fix", test: "jest --watch", check: "tsc" } },
    "b/package.json": { name: "b", scripts: { lint: "prettier --write .", check: "tsc -w" } },
  });
  await project.native("npm", "install", "--package-lock-only", "--no-audit");
  await project.bk("import");
  const forRun = async (...flags) => (await project.json("uquery", "kind(node_run, //:)", "--json", ...flags)).sort();
  assert.deepEqual(await forRun(), ["root//:lint", "root//:test"]);
  assert.deepEqual(await forRun("-c", "node.test_scripts=lint"), ["root//:test"]);
});

test("a root script does not repeat the parts of the packages' tests", needs("npm"), async () => {
  const inAll = (name) => `npm run ${name} --workspaces --if-present`;
  const project = createNodeRepository({
    "package.json": {
      workspaces: ["a", "b"],
      scripts: { "test:unit": inAll("test:unit"), "test:slow": inAll("test:slow") },
    },
    "a/package.json": {
      name: "a",
      scripts: { test: "npm run test:unit", "test:unit": "true", "test:slow": "npm test -- slow" },
    },
    "b/package.json": { name: "b", scripts: { "test:unit": "true" } },
  });
  await project.native("npm", "install", "--package-lock-only", "--no-audit");
  await project.bk("import");
  const passed = async (pattern) => (await project.bk("test", pattern)).stderr.match(/(?<=^PASS root)\S+/gm).sort();
  assert.deepEqual(await passed("//..."), ["//a:test", "//a:test-slow", "//b:test-unit"]);
  assert.deepEqual(await passed("//:test-unit"), ["//a:test-unit", "//b:test-unit"]);
});

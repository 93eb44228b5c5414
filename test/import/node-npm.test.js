// npm's repositories: a single package, what a working copy holds, the example, and what is refused.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { startRegistry } from "../prelude/npm-registry.js";
import { commitAll, initRepository } from "../support/git.js";
import { createNodeRepository, targetsThatRan } from "../support/node.js";
import { needs, REPOSITORY } from "../support/project.js";

const registry = await startRegistry({ authorization: "Bearer sesame" });
for (const name of ["allowed", "forbidden", "renamed", "remote"]) {
  const files = { "index.js": 'module.exports = require("fs").existsSync(__dirname + "/made");', "word.txt": "plain" };
  registry.publish(name, "1.0.0", files, { scripts: { postinstall: "touch made" } });
}

const REMOTE = registry.url + registry.tarballPath("remote", "1.0.0");
const SCRIPTS = {
  postinstall: "husky && printf mended > node_modules/allowed/word.txt",
  build:
    'node -p \'["allowed", "forbidden", "alias", "remote"].map(require).join()\' > out && cat node_modules/*e[dn]/word.txt >> out',
  "build:list": "find data -type f | sort > out",
  "build:same": "printf same > data/kept.txt && mv data/sub moved",
  "build:commit": "git rev-parse HEAD > out",
};

describe("a single package of npm", needs("npm", "git"), () => {
  let project;
  let git;
  const made = async (name, file = "out", ...args) => project.read(join(await project.output(name, ...args), file));

  before(async () => {
    project = createNodeRepository(
      {
        ".npmrc": `${registry.url.replace("http:", "")}/:_authToken=sesame\n`,
        ".gitignore": "*.log\n",
        "data/.gitignore": "/top.txt\ndeep.txt\n!wanted.log\n",
        ...Object.fromEntries(
          ["kept.txt", "top.txt", "sub/top.txt", "sub/deep.txt", "a.log", "wanted.log", "forced.log"].map((name) => [
            `data/${name}`,
            "same",
          ]),
        ),
        "package.json": {
          name: "alone",
          scripts: SCRIPTS,
          dependencies: { allowed: "1.0.0", alias: "npm:renamed@1.0.0", remote: REMOTE },
          devDependencies: { forbidden: "1.0.0" },
          allowScripts: { allowed: true, "renamed@1.0.0": true, [REMOTE]: true },
        },
      },
      { registry },
    );
    await project.native("npm", "install", "--package-lock-only", "--ignore-scripts", "--no-audit");
    git = initRepository(project);
    git("add", "--force", "data/forced.log");
    await project.bk("import");
    commitAll(git);
  });

  test("runs the install scripts that are allowed, and its own `postinstall`", async () => {
    assert.equal(await made("//:build"), "true,false,true,true\nmendedplain");
  });

  test("a script sees the files that git tracks or would track, and those that a BUCK file adds", async () => {
    const listed = async () => (await made("//:build-list")).replaceAll("data/", "").trim().split("\n");
    assert.deepEqual(await listed(), [".gitignore", "forced.log", "kept.txt", "sub/top.txt", "wanted.log"]);
    project.write({ "data/b.log": "" });
    await listed();
    assert.deepEqual(await targetsThatRan(project), []);
    project.write({ BUCK: 'adjust_target("build-list", files = {"data/added": "data/a.log"})' });
    assert.ok((await listed()).includes("added"));
  });

  test("a file that is written as it was, a moved directory and the commit all count", async () => {
    assert.deepEqual(fs.readdirSync(await project.output("//:build-same")), ["moved"]);
    project.write({ "data/kept.txt": "other" });
    assert.equal(await made("//:build-same", "data/kept.txt"), "same");
    project.write({ "data/sub/top.txt": "edited" });
    assert.equal(await made("//:build-same", "moved/top.txt"), "edited");
    await made("//:build-commit");
    commitAll(git);
    assert.equal((await made("//:build-commit")).trim(), git("rev-parse", "HEAD"));
  });

  test("without observation, any change runs a script again, and the sandbox is refused", async () => {
    const flags = ["-c", "bk.observe_reads=false"];
    assert.equal(await made("//:build", "out", ...flags), "true,false,true,true\nmendedplain");
    await made("//:build", "out", ...flags);
    assert.deepEqual(await targetsThatRan(project), []);
    project.write({ "data/kept.txt": "third" });
    await made("//:build", "out", ...flags);
    assert.deepEqual(await targetsThatRan(project), ["//:build", "//:postinstall"]);
    if (!needs("bwrap").skip)
      assert.match((await project.fails("build", "--sandbox", "//:build")).stderr, /cannot run in the sandbox/);
  });

  test("a mistake names its file and line, or the command to run", async () => {
    const lock = project.read("package-lock.json");
    const manifest = project.read("package.json");
    for (const [files, pattern] of [
      [
        { "package.json": '\ufeff{\r\n"name": "a"\r\n"b": 1}' },
        /not valid JSON: comma expected\n +--> package\.json:3/,
      ],
      [{ "package.json": '{\n"workspaces": "a"}' }, /`workspaces` must be a list of strings\n +--> package\.json:2/],
      [{ "package.json": '{"packageManager": "bun@1.2.0"}' }, /Bun is not supported/],
      [{ "package-lock.json": null, "yarn.lock": "" }, /Yarn is not supported, and there is a yarn\.lock/],
      [{ "package-lock.json": null }, /there is no package-lock\.json.*run `npm install`/s],
      [{ "package-lock.json": '{\n  "lockfileVersion": 1}' }, /has version 1, but bk reads 2 and 3/],
      [{ "pnpm-lock.yaml": "lockfileVersion: '6.0'\n" }, /has version 6, but bk reads 9/],
      [{ "package-lock.json": "{}" }, /package-lock\.json has no `lockfileVersion`/],
      [{ "package.json": '{"devEngines": {"packageManager": {"name": "yarn"}}}' }, /Yarn is not supported/],
      ...[
        ["packages:\n  - **", /`\*\*` names no anchor\n +--> pnpm-workspace\.yaml:2:5/],
        ["\npatchedDependencies: {a: 1}", /must be a mapping to paths\n +--> pnpm-workspace\.yaml:2/],
        [
          "\npatchedDependencies: {a: a.patch}",
          /`a\.patch` is to be installed, but does not exist\n +--> pnpm-workspace\.yaml:2/,
        ],
        ["\nnodeLinker: pnp", /`nodeLinker` is `pnp`, which is not supported\n +--> pnpm-workspace\.yaml:2/],
      ]
        .filter(() => !needs("pnpm").skip)
        .map(([text, pattern]) => [
          { "pnpm-lock.yaml": "lockfileVersion: '9.0'", "pnpm-workspace.yaml": text },
          pattern,
        ]),
      [{ "turbo.json": '{"tasks": [1]}' }, /`tasks` must be an object/],
      [{ "turbo.json": '{"tasks": {"build": {\n"env": 1}}}' }, /`env` must be a list of strings\n +--> turbo\.json:2/],
      [{ "turbo.json": '{"tasks": {"build": {"dependsOn": ["x#y"]}}}' }, /`x#y`, but the workspace has no such/],
    ]) {
      project.write(files);
      assert.match((await project.fails("targets", "//...")).stderr, pattern);
      project.write(Object.fromEntries(Object.keys(files).map((name) => [name, null])));
      project.write({ "package.json": manifest, "package-lock.json": lock });
    }
  });
});

test("the TypeScript rules use its packages, and stack traces name their sources", needs("npm"), async () => {
  const { packages } = JSON.parse(fs.readFileSync(join(REPOSITORY, "package-lock.json"), "utf8"));
  const compiler = Object.entries(packages).filter(([path]) => /^node_modules\/@?typescript/.test(path));
  const manifest = { devDependencies: { typescript: "*" } };
  const mirror = await startRegistry();
  const lock = mirror.mirror({ lockfileVersion: 3, packages: { "": manifest, ...Object.fromEntries(compiler) } });
  for (const [path, entry] of compiler)
    entry.resolved = mirror.url + mirror.tarballPath(path.replace("node_modules/", ""), entry.version);
  const project = createNodeRepository(
    {
      "package.json": manifest,
      "package-lock.json": lock,
      "lib/fail.ts": "type Unused = 1;\n\nexport function fail(): never {\n  throw new Error();\n}\n",
      "lib/main.ts": 'import { fail } from "./fail.js";\nfail();\n',
      "lib/BUCK": `ts_library(name = "lib", srcs = ["fail.ts"], dev_deps = ["//:node_modules"])
ts_binary(name = "main", main = "main.ts", deps = [":lib"], dev_deps = ["//:node_modules"])`,
    },
    { registry: mirror, name: "it's a project" },
  );
  await project.bk("import");
  const { stderr } = await project.run("run", "//lib:main");
  assert.ok(stderr.includes(`at fail (${project.path("lib/fail.ts")}:4:9)`), stderr);
});

test("the example builds and passes, and its root's scripts stand for the packages'", needs("npm"), async () => {
  const project = createNodeRepository({}, { from: join(REPOSITORY, "examples/node") });
  assert.match((await project.bk("test", "//:test")).stderr, /2 tests passed/);
  assert.equal((await project.bk("run", "//packages/report:start")).stdout, "The median is 3.\n");
});

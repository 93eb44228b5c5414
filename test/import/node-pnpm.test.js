// One pnpm workspace with all kinds of dependencies, built and tested through `bk import`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { startRegistry } from "../prelude/npm-registry.js";
import { commitAll, initRepository } from "../support/git.js";
import { createNodeRepository, targetsThatRan } from "../support/node.js";
import { needs } from "../support/project.js";

const exporting = (code) => ({ "index.js": `module.exports = ${code};\n` });
const registry = await startRegistry();
for (const version of ["1.0.0", "2.0.0"]) {
  registry.publish("number", version, exporting(version[0]));
  registry.publish("word", version, exporting(`"word${version[0]}"`));
}
registry.publish("patched", "1.0.0", exporting('"plain"'));
registry.publish("plugin", "1.0.0", exporting('"plugin of " + require("lib")'), { peerDependencies: { lib: "*" } });
registry.publish("ping", "1.0.0", exporting('require("pong")'), { dependencies: { pong: "1.0.0" } });
registry.publish("pong", "1.0.0", exporting('require("number")'), { dependencies: { ping: "1.0.0", number: "1.0.0" } });
for (const name of ["allowed", "forbidden"]) {
  registry.publish(name, "1.0.0", exporting('require("fs").existsSync(__dirname + "/made")'), {
    scripts: { postinstall: "touch made" },
  });
}

const APP = `const fs = require("fs");
const names = ["lib", "old", "ping", "patched", "plugin", "allowed", "forbidden"];
const local = fs.existsSync(".env.local") ? fs.readFileSync(".env.local", "utf8") : "";
const found = [...names.map((name) => require(name)), process.env.VITE_MODE, process.env.SHADE, local];
fs.writeFileSync("dist/app.txt", found.filter((each) => each !== undefined && each !== "").join(", "));`;

const FILES = {
  ".gitignore": "dist\nnode_modules\n.env.local\n",
  "package.json": { name: "top", private: true, scripts: { build: "pnpm -r build", prepare: "husky" } },
  "pnpm-workspace.yaml": `packages: ["packages/*", "!packages/left-out"]
catalog: { word: 1.0.0 }
overrides: { "pong>number": 2.0.0 }
patchedDependencies: { patched: patches/patched.patch }
allowBuilds: { allowed: true, forbidden: false }
`,
  "patches/patched.patch": `diff --git a/index.js b/index.js
--- a/index.js
+++ b/index.js
@@ -1 +1 @@
-module.exports = "plain";
+module.exports = "mended";
`,
  "turbo.json": `{ // A comment.
  "tasks": { "app#build": { "dependsOn": ["^build", "words#emit"], "env": ["SHA*"] } } }`,
  "packages/left-out/package.json": { name: "left-out", scripts: { build: "exit 1" } },
  "constructor/package.json": { name: "no-member" },
  "packages/lib/package.json": {
    name: "lib",
    version: "1.0.0",
    main: "dist/index.js",
    bin: { "lib-cli": "dist/cli.js" },
    scripts: {
      prebuild: "mkdir dist",
      build: "cp src/* dist",
    },
    devDependencies: { app: "workspace:*" },
  },
  "packages/lib/README.md": "A library.\n",
  "packages/lib/src/index.js": 'module.exports = "lib";\n',
  "packages/lib/src/cli.js": 'console.log("cli");\n',
  "packages/words/package.json": {
    name: "words",
    scripts: {
      lint: "test ! -e dist && touch litter",
      emit: "mkdir dist && node -p 'require(\"word\")' > dist/word.txt",
    },
    dependencies: { word: "catalog:" },
  },
  "packages/app/package.json": {
    name: "app",
    scripts: {
      build: "test -d ../words/dist && mkdir dist && node build.js && lib-cli > dist/cli.txt",
      "build:again": "exit 1",
      test: "grep -q lib dist/app.txt",
      start: "node -p 'require(\"plugin\") + process.argv[1]'",
      "lint:fix": "exit 1",
    },
    dependencies: {
      lib: "workspace:*",
      old: "npm:number@1.0.0",
      ...Object.fromEntries(["ping", "patched", "plugin", "allowed", "forbidden"].map((name) => [name, "1.0.0"])),
    },
  },
  "packages/app/build.js": APP,
};
const BUILT = "lib, 1, 2, mended, plugin of lib, true, false";

describe("a pnpm workspace", needs("pnpm", "git"), () => {
  let project;
  let git;
  const app = async (checkout = project, ...args) =>
    checkout.read(join(await checkout.output("//packages/app", ...args), "packages/app/dist/app.txt"));
  const ranBy = async (...args) => {
    await project.bk(...args);
    return targetsThatRan(project);
  };

  before(async () => {
    project = createNodeRepository(FILES, { registry });
    await project.native("pnpm", "install", "--lockfile-only", "--ignore-scripts");
    git = initRepository(project);
    assert.match((await project.bk("import")).stderr, /Node in \.: a workspace of 3 packages, with pnpm/);
    commitAll(git);
  });

  test("builds in order, with what pnpm installs, and leaves the checkout as it was", async () => {
    assert.deepEqual(await ranBy("build", "//..."), [
      "//:node_modules",
      "//packages/app:build",
      "//packages/lib:build",
      "//packages/words:emit",
    ]);
    assert.equal(await app(), BUILT);
    assert.deepEqual(await ranBy("test", "//packages/app"), ["//packages/app:test"]);
    assert.deepEqual(await ranBy("test", "//..."), ["//packages/words:lint"]);
    assert.equal(git("status", "--porcelain", "--ignored"), "!! buck-out/");
    assert.match((await project.fails("build", "//packages/app:build-again")).stderr, /exit code 1/);
  });

  test("a second checkout runs nothing, whatever its user has installed and built", async () => {
    const second = createNodeRepository(
      { "node_modules/old/index.js": "throw 1", "packages/lib/dist/index.js": "throw 2" },
      { registry, from: project.root, cacheDir: project.cacheDir },
    );
    await project.bk("kill");
    await second.bk("test", "//...");
    assert.deepEqual(await targetsThatRan(second), []);
    second.edit("packages/lib/src/index.js", '"lib"', '"second"');
    assert.match(await app(second), /^second, 1, .* plugin of second/);
    assert.equal(second.read("node_modules/old/index.js"), "throw 1");
    await second.bk("kill");
  });

  test("runs only what has read a changed file, variable or package", async () => {
    project.write({ "packages/lib/README.md": "Changed.\n", "packages/lib/NOTES.md": "" });
    assert.deepEqual(await ranBy("test", "//..."), []);
    project.write({ "packages/lib/src/unused.js": "" });
    assert.deepEqual(await ranBy("test", "//..."), ["//packages/lib:build"]);
    assert.equal(await app(project, { env: { VITE_MODE: "fast", SHADE: "dark" } }), `${BUILT}, fast, dark`);
    assert.equal(await app(project, { env: { SHADE: "pale" } }), `${BUILT}, pale`);
    project.write({ "packages/app/.env.local": "secret" });
    assert.equal(await app(), `${BUILT}, secret`);
    assert.match((await project.bk("log", "why")).stdout, /packages\/app\/\.env\.local/);

    project.edit("pnpm-workspace.yaml", "word: 1.0.0", "word: 2.0.0");
    assert.match((await project.fails("build", "//...")).stderr, /pnpm-lock\.yaml is out of date: run `pnpm install`/);
    await project.native("pnpm", "install", "--lockfile-only", "--ignore-scripts");
    assert.deepEqual(await ranBy("build", "//..."), ["//:node_modules", "//packages/words:emit"]);
  });

  test("a new package is built, and --affected follows the dependencies", async () => {
    project.writeAll({
      "packages/new/package.json": {
        name: "new",
        scripts: { build: "node -p 'require(\"lib\")' > out.txt" },
        dependencies: { lib: "workspace:*" },
      },
    });
    await project.native("pnpm", "install", "--lockfile-only", "--ignore-scripts");
    assert.deepEqual(await ranBy("build", "//..."), ["//:node_modules", "//packages/new:build"]);
    commitAll(git);
    project.write({ "packages/lib/src/index.js": 'module.exports = "lib"; // Edited.\n' });
    const { stdout } = await project.bk("targets", "//...", "--affected", "HEAD");
    assert.match(stdout, /packages\/new:build$/m);
    assert.doesNotMatch(stdout, /packages\/words/);
  });

  test("`bk run` puts outputs into the checkout, and runs scripts there", async () => {
    await project.bk("run", "//packages/app:build");
    assert.equal(project.read("packages/app/dist/cli.txt"), "cli\n");
    assert.ok(!project.exists("node_modules"));
    assert.equal((await project.bk("run", "//packages/app:start", "--", "'s $end")).stdout, "plugin of lib's $end\n");
    assert.ok(fs.existsSync(project.path("packages/app/node_modules/ping/index.js")));
    assert.deepEqual(await ranBy("build", "//..."), ["//packages/new:build"]);
  });
});

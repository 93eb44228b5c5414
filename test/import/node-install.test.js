// What decides an installation, what it keeps out of, and the kinds of dependencies that lie outside a registry.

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
for (const version of ["1.0.0", "2.0.0"]) registry.publish("number", version, exporting(version[0]));
for (const name of ["by-url", "by-file"]) registry.publish(name, "1.0.0", exporting(`"${name}"`));
const linksItself = 'git config core.hooksPath own; ln -s "$PWD/index.js" made';
registry.publish("scripted", "1.0.0", exporting('require("fs").existsSync(__dirname + "/made")'), {
  scripts: { postinstall: linksItself },
});

describe("a pnpm workspace with injected packages and others from outside the registry", needs("pnpm", "git"), () => {
  let project;
  const built = async () => project.read(join(await project.output("//packages/app:build"), "packages/app/out"));

  before(async () => {
    const upstream = createNodeRepository({
      "package.json": { name: "other-name", version: "1.0.0" },
      ...exporting('"by-git"'),
    });
    commitAll(initRepository(upstream));
    const names = ["lib", "packed", "archive", "file", "git", "scripted"];
    project = createNodeRepository(
      {
        ".buckconfig": "[import]\n  node = ., alone\n",
        "package.json": { name: "top" },
        "pnpm-workspace.yaml": `packages: [packages/*]
enableGlobalVirtualStore: true
virtualStoreDir: .store
strictDepBuilds: false
`,
        ".pnpmfile.cjs": 'module.exports = require("./tools/hooks");',
        "tools/hooks.js": "exports.hooks = {};",
        "vendor/a, b.tgz": registry.tarballs.get(registry.tarballPath("by-file", "1.0.0")),
        "packages/lib/package.json": {
          name: "lib",
          version: "1.0.0",
          main: "dist/index.js",
          files: ["dist"],
          bin: { flagged: "cli.js" },
          scripts: { build: "mkdir dist && cp index.js dist" },
          peerDependencies: { number: "*" },
          devDependencies: { number: "1.0.0" },
        },
        "packages/lib/README.md": "A library.\n",
        "packages/lib/index.js": 'module.exports = "lib " + require("number");',
        "packages/lib/cli.js": "#!/usr/bin/env -S node --no-warnings\nconsole.log(process.execArgv.join());",
        "packages/lib/BUCK": 'filegroup(name = "lib")',
        "packages/packed/package.json": {
          name: "packed",
          publishConfig: { directory: "dist" },
          scripts: { build: "mkdir dist && echo 'module.exports = \"packed\"' > dist/index.js" },
        },
        "packages/app/package.json": {
          name: "app",
          scripts: { build: `node -p '${JSON.stringify(names)}.map(require).join()' > out && flagged >> out` },
          dependencies: {
            lib: "workspace:*",
            packed: "workspace:*",
            number: "2.0.0",
            scripted: "1.0.0",
            archive: registry.url + registry.tarballPath("by-url", "1.0.0"),
            file: "file:../../vendor/a, b.tgz",
            git: `git+file://${upstream.root}`,
          },
          dependenciesMeta: { lib: { injected: true } },
        },
        "alone/package.json": { name: "alone", scripts: { build: "true" } },
        "alone/pnpm-lock.yaml": "lockfileVersion: '9.0'\nimporters:\n  .: {}\n",
      },
      { registry },
    );
    await project.native("pnpm", "install", "--lockfile-only", "--ignore-scripts");
    project.remove("node_modules");
  });

  test("an injected package has its build's output and its dependent's peers", async () => {
    const { stderr } = await project.bk("build", "//...");
    assert.match(stderr, /Ignored build scripts: scripted.*pnpm approve-builds/);
    assert.equal(await built(), "lib 2,packed,by-url,by-file,by-git,false\n--no-warnings\n");
  });

  test("a package without a pnpm-workspace.yaml does not install the one above it into the checkout", () => {
    for (const path of ["node_modules", ".store", "packages/app/node_modules"]) assert.ok(!project.exists(path), path);
  });

  test("editing an injected package installs nothing", async () => {
    project.write({ "packages/lib/README.md": "Changed.\n" });
    await project.bk("build", "//...");
    assert.deepEqual(await targetsThatRan(project), []);
    project.edit("packages/lib/index.js", "lib ", "new ");
    assert.match(await built(), /^new 2,/);
    assert.deepEqual(await targetsThatRan(project), [
      "//packages/app:build",
      "//packages/lib:_injected",
      "//packages/lib:build",
    ]);
  });
});

test("the user's settings count, credentials do not, and git hooks stay out", needs("npm", "git"), async () => {
  const project = createNodeRepository(
    {
      "libs/a/package.json": { name: "a" },
      ".npmrc": '"//example.com/:_authToken" = sesame\nmirror = https://me:sesame@example.com\n',
      "package.json": {
        name: "alone",
        workspaces: ["libs\\a"],
        scripts: {
          postinstall: "touch own",
          prebuild: "touch pre",
          build: "node -p 'require(\"scripted\")' > out; ls own pre >> out; true",
        },
        dependencies: { scripted: "1.0.0" },
      },
    },
    { registry },
  );
  await project.native("npm", "install", "--package-lock-only", "--ignore-scripts", "--no-audit");
  initRepository(project);
  await project.bk("import");
  const built = async (env = {}) => project.read(join(await project.output("//:build", { env }), "out"));
  const users = join(project.home, ".npmrc");

  fs.writeFileSync(users, "ignore-scripts\n");
  assert.equal(await built(), "false\n");
  fs.writeFileSync(users, "");
  assert.equal(await built({ GIT_DIR: project.path(".git") }), "true\nown\npre\n");
  assert.doesNotMatch(project.read(".git/config"), /hooksPath/);
  assert.doesNotMatch((await project.bk("uquery", "//:node_modules", "-A")).stdout, /sesame/);

  project.edit(".npmrc", "= sesame", "= other");
  fs.writeFileSync(users, "//example.com/:_authToken=third\n");
  await built({ npm_config_local_prefix: project.root });
  assert.deepEqual(await targetsThatRan(project), []);
});

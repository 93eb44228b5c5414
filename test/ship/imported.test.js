// Programs of imported repositories leave their project, and two checkouts give one image of them.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { startRegistry } from "../prelude/npm-registry.js";
import { createCargoRepository, manifest } from "../support/cargo.js";
import { createNodeRepository } from "../support/node.js";
import { needs } from "../support/project.js";
import { copyStandalone, filesBelow, readImage, removeProject, runAnywhere } from "../support/ship.js";
import { createUvRepository, pyproject, servePackages, UV_BUILD_SYSTEM } from "../support/uv.js";

/** `create` makes a checkout, and `lock` its lock file. Gives the programs' folders, and the layers of `//:image`. */
async function ship(create, lock, targets) {
  const project = create();
  await lock(project);
  await project.bk("import");
  const folders = await copyStandalone(project, targets);
  const { descriptor, layers } = readImage(await project.output("//:image"));

  const other = create({ name: "another checkout" });
  const filter = (path) => !/\/(buck-out|node_modules|\.venv)$/.test(path);
  fs.cpSync(project.root, other.root, { recursive: true, filter });
  await removeProject(project);
  assert.equal(readImage(await other.output("//:image")).descriptor.digest, descriptor.digest);
  await removeProject(other);
  return { folders, layers };
}

const index = await servePackages([
  {
    name: "words",
    files: {
      "words.py": "WORD = 'locked'",
      "words-1.0.dist-info/entry_points.txt": "[console_scripts]\nwords = words:main\n",
    },
  },
  { name: "only-dev", files: { "only_dev.py": "" } },
]);

test("a uv script has its members and their locked packages, and no others", needs("uv"), async () => {
  const files = {
    "pyproject.toml": `${pyproject("app", 'dependencies = ["lib"]\nscripts = { serve = "app:main" }')}${UV_BUILD_SYSTEM}
[dependency-groups]\ndev = ["only-dev"]\n[tool.uv.workspace]\nmembers = ["lib"]\n[tool.uv.sources]\nlib = { workspace = true }\n`,
    "src/app/__init__.py": `import importlib.metadata, importlib.resources, importlib.util, lib
def main():
    page = importlib.resources.files("app").joinpath("page.txt").read_text()
    print(lib.WORD, page, importlib.metadata.version("app"), [importlib.util.find_spec(name) for name in ("only_dev", "pip")])`,
    "src/app/page.txt": "page",
    ".env": "SECRET=1",
    "lib/pyproject.toml": pyproject("lib", 'dependencies = ["words"]') + UV_BUILD_SYSTEM,
    "lib/src/lib/__init__.py": "from words import WORD",
    "report.py": "import lib; print(lib.WORD)",
    BUCK: `python_binary(name = "report", main = "report.py", deps = ["//lib"])
oci_image(name = "image", program = ":serve", srcs = [":report"])`,
  };
  const create = (options) => createUvRepository(files, { index, ...options });
  const { folders, layers } = await ship(create, (project) => project.uv("lock"), ["//:serve", "//:report"]);
  assert.equal(runAnywhere(join(folders["//:serve"], "serve")), "locked page 1.0 [None, None]\n");
  assert.equal(runAnywhere(join(folders["//:report"], "report.pex")), "locked\n");
  assert.deepEqual(
    layers.map((names) => [/words.py/.test(names), /src\/lib/.test(names)]),
    [
      [true, false],
      [false, true],
    ],
  );
  assert.doesNotMatch(filesBelow(folders["//:serve"]).join("\n"), /\.env|\/\.lock$|\/project\/.*\.pyc/m);
});

const registry = await startRegistry();
registry.publish("inner", "1.0.0", { "index.js": 'module.exports = "inner";' });
registry.publish(
  "outer",
  "1.0.0",
  { "index.js": 'module.exports = require("inner");' },
  { dependencies: { inner: "1.0.0" } },
);
registry.publish("only-dev", "1.0.0", { "index.js": "" });
registry.publish(
  "runner",
  "1.0.0",
  { "cli.js": '#!/usr/bin/env node\nrequire(process.cwd() + "/dist/main.js");' },
  { bin: { launch: "cli.js" } },
);

for (const manager of ["npm", "pnpm"]) {
  test(`a package of ${manager} has its build and what it needs in production`, needs(manager), async () => {
    const build = "mkdir dist && cp src/* dist";
    const files = {
      ".gitignore": "dist\nnode_modules\n",
      "package.json": { name: "top", private: true, workspaces: ["packages/*"] },
      ...(manager === "pnpm" && { "pnpm-workspace.yaml": 'packages: ["packages/*"]\nlinkWorkspacePackages: true\n' }),
      "packages/lib/package.json": {
        name: "lib",
        version: "1.0.0",
        main: "dist/index.js",
        scripts: { build },
        dependencies: { outer: "1.0.0" },
      },
      "packages/lib/src/index.js": 'module.exports = require("outer");',
      "packages/api/package.json": {
        name: "api",
        version: "2.0.0",
        scripts: { build, start: "launch" },
        dependencies: { lib: "1.0.0" },
        devDependencies: { "only-dev": "1.0.0", runner: "1.0.0" },
      },
      "packages/api/src/main.js":
        'console.log(require("lib"), require("fs").readFileSync("page.txt", "utf8"), process.env.npm_package_version, process.argv[2]);',
      "packages/api/page.txt": "page",
      "packages/api/.env": "SECRET=1",
      "packages/cli/package.json": {
        name: "@acme/cli",
        version: "1.0.0",
        bin: "./cli",
        dependencies: { lib: "1.0.0" },
      },
      "packages/cli/cli": '#!/usr/bin/env node\nconsole.log("cli", require("lib"));',
      BUCK: 'oci_image(name = "image", program = "//packages/api:api", srcs = ["//packages/cli:bin/cli"])',
    };
    const create = (options) => createNodeRepository(files, { registry, ...options });
    const lock = (project) =>
      project.native(manager, "install", manager === "npm" ? "--package-lock-only" : "--lockfile-only");
    const targets = ["//packages/api:start", "//packages/api:api", "//packages/cli:bin/cli"];
    const { folders, layers } = await ship(create, lock, targets);
    for (const target of targets.slice(0, 2))
      assert.equal(runAnywhere(join(folders[target], "start"), "a b"), "inner page 2.0.0 a b\n");
    assert.equal(runAnywhere(join(folders[targets[2]], "cli")), "cli inner\n");
    assert.doesNotMatch(filesBelow(folders[targets[0]]).join("\n"), /only-dev|\.env|packages\/cli/);
    assert.deepEqual(
      layers.map((names) => [/inner\/index.js/.test(names), /dist\/main.js/.test(names)]),
      [
        [true, false],
        [false, true],
      ],
    );
  });
}

test("a Cargo program is one file, or finds its resources through CARGO_MANIFEST_DIR", needs("cargo"), async () => {
  const files = {
    "Cargo.toml": '[workspace]\nmembers = ["site"]\nresolver = "2"\n',
    "site/Cargo.toml": manifest("site"),
    "site/src/main.rs":
      'fn main() { println!("{}", std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/page.txt")).unwrap()); }',
    "site/src/bin/lone.rs": 'fn main() { println!("{}", env!("CARGO_PKG_VERSION")); }',
    "site/page.txt": "page",
    "site/BUCK": 'adjust_target("site", resources = ["page.txt"])',
    BUCK: 'oci_image(name = "image", program = "//site:site")',
  };
  const create = (options) => createCargoRepository(files, { env: { CARGO_INCREMENTAL: undefined }, ...options });
  const { folders } = await ship(create, (project) => project.cargo("generate-lockfile", "--offline"), [
    "//site:site",
    "//site:lone",
  ]);
  assert.equal(runAnywhere(join(folders["//site:site"], "site")), "page\n");
  assert.deepEqual(filesBelow(folders["//site:lone"]), ["lone"]);
  assert.equal(runAnywhere(join(folders["//site:lone"], "lone")), "1.0.0\n");
});

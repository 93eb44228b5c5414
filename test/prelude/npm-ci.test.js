// `npm_packages` installs what the real `npm ci` does, from registries on loopback that only npm's settings name.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { promisify } from "node:util";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { NPM_ENV, startRegistry } from "./npm-registry.js";

const [TOKEN, PASSWORD] = ["t0-8f3a1c9e7b", "p0-5d2e6a4f1c"];
const base64 = (text) => Buffer.from(text).toString("base64");
const usual = await startRegistry({ authorization: `Bearer ${TOKEN}` });
const scoped = await startRegistry({
  authorization: `Basic ${base64(`me:${PASSWORD}`)}`,
  tarballPath: (name, version) => `/download/${name}/${version}`,
});
const open = await startRegistry();

const manifest = (name, more) => JSON.stringify({ name, version: "1.0.0", ...more });
const cli = { "cli.js": "#!/usr/bin/env node\r\nconsole.log(1)\r\n" };
usual.publish("leaf", "1.0.0");
usual.publish("leaf", "2.0.0");
usual.publish("tool", "1.0.0", cli, { bin: "cli.js", dependencies: { leaf: "1" } });
usual.publish("real", "1.0.0");
usual.publish("checker", "1.0.0");
usual.publish("of-folder", "1.0.0");
usual.publish("elsewhere", "1.0.0", {}, { os: ["aix"] });
usual.publish("wrapper", "1.0.0", {}, { dependencies: { elsewhere: "1" } });
usual.publish(
  "outer",
  "1.0.0",
  {
    "node_modules/inner/package.json": manifest("inner", { bin: { in: "cli.js" } }),
    "node_modules/inner/cli.js": cli["cli.js"],
  },
  { dependencies: { inner: "1" }, bundleDependencies: ["inner"] },
);
scoped.publish("@corp/lib", "1.0.0");
open.publish("remote", "1.0.0");
open.publish("vendored", "1.0.0");

/** The files and links below each node_modules, but for the links to the project's own folders. */
function treeOf(root) {
  const found = [];
  const visit = (path) => {
    const stats = fs.lstatSync(join(root, path), { throwIfNoEntry: false });
    if (stats?.isDirectory()) for (const name of fs.readdirSync(join(root, path))) visit(join(path, name));
    else if (stats?.isSymbolicLink()) found.push(`${path} -> ${fs.readlinkSync(join(root, path))}`);
    else if (stats) found.push(`${path} ${stats.mode & 0o100 ? "x" : "-"} ${fs.readFileSync(join(root, path))}`);
  };
  for (const path of ["node_modules", "spaces/a/node_modules"]) visit(path);
  return found.filter((line) => !/^node_modules\/(\.package-lock.json|a|folder) /.test(line)).sort();
}

describe("as npm ci", needs("npm", "node", "git"), () => {
  const dependencies = {
    ...{ tool: "1", leaf: "2", nick: "npm:real@1", outer: "1", "@corp/lib": "1", folder: "file:folder" },
    ...{ remote: `${open.url}/remote/-/remote-1.0.0.tgz`, vendored: "file:vendor/it's here.tgz" },
  };
  const project = createPreludeProject(
    {
      "web/BUCK": 'npm_packages(name = "npm")',
      "web/.npmrc": `\uFEFFregistry = ${usual.url}/ ; ours\r\n${usual.url.slice("http:".length)}/:_authToken="\${WORD}"\r\n`,
      "../home/.npmrc": `@corp:registry=${scoped.url}\n${[`username=me`, `_password=${base64(PASSWORD)}`].map((line) => `${scoped.url.slice("http:".length)}/:${line}`).join("\n")}`,
      "web/spaces/a/package.json": manifest("a", { dependencies: { leaf: "1" } }),
      "web/folder/package.json": manifest("folder", { devDependencies: { "of-folder": "1" } }),
      "web/vendor/it's here.tgz": open.tarballs.get("/vendored/-/vendored-1.0.0.tgz"),
      "../git/package.json": manifest("from-git", { files: ["kept.js"] }),
      "../git/kept.js": "",
      "../git/dropped.js": "",
    },
    { env: { ...NPM_ENV, WORD: TOKEN } },
  );
  const run = (cwd, program, ...args) =>
    promisify(execFile)(program, args, { cwd: project.path(cwd), env: project.env });
  const npm = (...args) => run("web", "npm", ...args, "--no-audit", "--no-fund", "--no-update-notifier");
  const installed = async (...flags) => treeOf(await project.output("//web:npm", ...flags));
  let expected;
  let lock;

  before(async () => {
    await run(
      "../git",
      "sh",
      "-c",
      "git init -q && git add . && git -c user.name=a -c user.email=a@example.com commit -qm a",
    );
    project.write({
      "web/package.json": manifest("web", {
        workspaces: ["spaces/*"],
        dependencies: { ...dependencies, "from-git": `git+file://${project.path("../git")}` },
        devDependencies: { checker: "1" },
        optionalDependencies: { wrapper: "1" },
      }),
    });
    await npm("install");
    lock = project.read("web/package-lock.json");
    await npm("ci");
    expected = treeOf(project.path("web"));
    project.write({ "web/node_modules": null, "web/spaces/a/node_modules": null });
  });

  test("every kind of dependency", async () => {
    assert.deepEqual(await installed(), expected);
    assert.ok(expected.includes("node_modules/tool/cli.js x #!/usr/bin/env node\nconsole.log(1)\r\n"));
  });

  test("a lock without checksums and registries' URLs, or with those of the public registry", async () => {
    const bare = JSON.parse(lock);
    for (const entry of Object.values(bare.packages)) {
      delete entry.integrity;
      if ([usual, scoped].some(({ url }) => entry.resolved?.startsWith(`${url}/`))) delete entry.resolved;
    }
    project.write({ "web/package-lock.json": JSON.stringify(bare) });
    assert.match((await project.bk("build", "//web:npm")).stderr, /no `integrity` to check for `node_modules/);
    const asked = usual.requests.length;
    await project.bk("kill");
    assert.deepEqual(await installed(), expected);
    assert.equal(usual.requests.length, asked, "a release is fetched once");

    // The setting makes a second server on loopback stand in for the public registry.
    project.write({ "web/package-lock.json": lock.replaceAll(usual.url, open.url.replace("127.0.0.1", "localhost")) });
    const env = { npm_config_replace_registry_host: "localhost" };
    assert.deepEqual(await installed("--no-cache", { env }), expected);
    assert.ok(usual.requests.length > asked);
  });

  test("npm-shrinkwrap.json comes first, and may be of version 1", async () => {
    project.write({ "web/npm-shrinkwrap.json": lock, "web/package-lock.json": "{}" });
    await npm("install", "--package-lock-only", "--lockfile-version=1");
    assert.equal(JSON.parse(project.read("web/npm-shrinkwrap.json")).packages, undefined);
    // This version does not say that it requires the package for another platform.
    assert.deepEqual(
      (await installed()).filter((line) => !line.startsWith("node_modules/wrapper/")),
      expected,
    );
  });

  test("a refused login is explained, and no credential is kept", async () => {
    const { stderr } = await project.fails("build", "//web:npm", "--no-cache", { env: { WORD: `${TOKEN}x` } });
    assert.match(stderr, /the server answered 401/);
    const log = (await project.bk("log", "show")).stdout;
    await project.bk("kill");
    const kept = [project.cacheDir, project.path("buck-out")]
      .flatMap((folder) => fs.readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
      .filter((path) => fs.lstatSync(path).isFile())
      .map((path) => fs.readFileSync(path, "latin1"));
    for (const secret of [TOKEN, PASSWORD, base64(PASSWORD), base64(`me:${PASSWORD}`)]) {
      assert.ok(![stderr, log, ...kept].some((text) => text.includes(secret)), secret);
    }
  });
});

// `npm_packages`, against a registry on loopback.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { NPM_ENV, startRegistry } from "./npm-registry.js";

const registry = await startRegistry();
const project = createPreludeProject({ ".buckconfig.local": `[npm]\nregistry = ${registry.url}/` }, { env: NPM_ENV });
const exporting = (code) => ({ "index.js": `module.exports = ${code}` });

function lock(root, packages, attributes = "") {
  const entries = Object.entries(packages).map(([name, entry]) => [`node_modules/${name}`, entry]);
  const text = JSON.stringify({ lockfileVersion: 3, packages: { "": root, ...Object.fromEntries(entries) } }, null, 2);
  project.write({
    "package-lock.json": `\uFEFF${text.replaceAll("\n", "\r\n")}`,
    BUCK: `npm_packages(name = "npm", ${attributes})`,
  });
}

const installed = async () => join(await project.output("//:npm"), "node_modules");
const refusal = async () => (await project.fails("build", "//:npm")).stderr;

test("nested, scoped, renamed and platform packages are laid out as the lock file says", async () => {
  const root = {
    dependencies: { "@acme/a": "1", b: "2", nick: "npm:real@1" },
    devDependencies: { tool: "1" },
    optionalDependencies: { here: "1", elsewhere: "1" },
  };
  const packages = {
    "@acme/a": { ...registry.publish("@acme/a", "1.0.0", exporting('"a" + require("b")')), dependencies: { b: "1" } },
    "@acme/a/node_modules/b": registry.publish("b", "1.0.0", exporting("1")),
    b: {
      ...registry.publish("b", "2.0.0", { ...exporting("2"), link: { symlink: "index.js" } }),
      dependencies: { "@acme/a": "1" },
    },
    nick: { ...registry.publish("real", "1.0.0", exporting('"real"')), name: "real" },
    tool: { ...registry.publish("tool", "1.0.0", { cli: "#!/bin/sh\necho ran" }), bin: { tool: "cli" }, dev: true },
    here: { ...registry.publish("here", "1.0.0"), os: ["!aix"], cpu: [process.arch], optional: true },
    elsewhere: { version: "1.0.0", os: ["aix"], optional: true, dependencies: { "only-elsewhere": "1" } },
    "only-elsewhere": { version: "1.0.0", optional: true },
  };
  lock(root, packages);
  const modules = await installed();
  const script = '["@acme/a", "b", "nick"].map(require).join()';
  assert.equal(execFileSync(process.execPath, ["-p", script], { cwd: modules, encoding: "utf8" }), "a1,2,real\n");
  assert.equal(execFileSync(join(modules, ".bin/tool"), { encoding: "utf8" }), "ran\n");
  assert.deepEqual(fs.readdirSync(modules).sort(), [".bin", "@acme", "b", "here", "nick", "tool"]);
  assert.deepEqual(fs.readdirSync(join(modules, "b")).sort(), ["index.js", "package.json"]);

  lock(root, packages, "dev = False");
  assert.deepEqual(fs.readdirSync(await installed()).sort(), ["@acme", "b", "here", "nick"]);
  lock(root, packages, 'packages = ["b"]');
  assert.deepEqual(fs.readdirSync(await installed()).sort(), ["@acme", "b"]);
  assert.equal(registry.requests.length, 6, "each tarball is fetched once");
});

test("what the project bundles is fetched, and what a package bundles is not", async () => {
  const root = { dependencies: { mine: "1", outer: "1" }, bundleDependencies: ["mine"] };
  lock(root, {
    mine: { ...registry.publish("mine", "1.0.0"), inBundle: true, dependencies: { nested: "1" } },
    "mine/node_modules/nested": { ...registry.publish("nested", "1.0.0"), inBundle: true },
    outer: { ...registry.publish("outer", "1.0.0"), dependencies: { inner: "1" }, bundleDependencies: ["inner"] },
    "outer/node_modules/inner": { version: "1.0.0", inBundle: true },
  });
  assert.ok(fs.existsSync(join(await installed(), "mine/node_modules/nested/package.json")));
});

test("without npm a `resolved` URL serves, and what has no checksum is fetched for each build", async () => {
  const entry = registry.publish("direct", "1.0.0");
  const withoutNpm = ["-c", "npm.registry=", { env: { PATH: project.path("../tools") } }];
  project.write({ "../tools/sh": { symlink: "/bin/sh" } });
  lock({ dependencies: { direct: "1" } }, { direct: entry });
  assert.match(
    (await project.fails("build", "//:npm", ...withoutNpm)).stderr,
    /direct@1.0.0 has no `resolved` URL.*set `\[npm\] registry`/s,
  );
  lock({ dependencies: { direct: "1" } }, { direct: { resolved: `${registry.url}/latest.tgz` } });
  for (const version of ["2.0.0", "3.0.0"]) {
    registry.publish("direct", version);
    registry.tarballs.set("/latest.tgz", registry.tarballs.get(`/direct/-/direct-${version}.tgz`));
    const manifest = join(await project.output("//:npm", ...withoutNpm), "node_modules/direct/package.json");
    assert.equal(JSON.parse(project.read(manifest)).version, version);
  }
});

test("a former workspace, and the packages of a folder outside, are left out", async () => {
  const packages = {
    "": { dependencies: { lib: "file:../lib", kept: "1" } },
    "../lib": { dependencies: { own: "1" }, devDependencies: { unlocked: "1" } },
    "../lib/node_modules/own": { version: "1.0.0" },
    "packages/old": { extraneous: true, dependencies: { gone: "1" } },
    "node_modules/lib": { link: true, resolved: "../lib" },
    "node_modules/kept": registry.publish("kept", "1.0.0"),
  };
  project.write({ "package-lock.json": JSON.stringify({ packages }) });
  assert.deepEqual(fs.readdirSync(await installed()), ["kept"]);
});

test("what cannot be checked or installed is refused", async () => {
  const good = registry.publish("p", "1.0.0");
  const cases = [
    [{ p: { ...good, integrity: registry.publish("other", "1.0.0").integrity } }, /p-1.0.0.tgz: its sha512 is/],
    [{ p: { ...good, integrity: "sha512-short==" } }, /integrity `sha512-short==` has no whole/],
    [{ p: {} }, /package-lock.json: `node_modules\/p` has neither a `version`/],
    [{ p: { resolved: "file:p.tgz" } }, /p.tgz: there is no such file/],
    [{ p: { ...good, resolved: "github:a/b#main" } }, /no commit is locked/],
    [{ p: { ...good, os: ["aix"] } }, /`node_modules\/p` needs the os \["aix"\]/],
    [{}, /needs `p`, which is not locked/],
    [{ p: { ...good, dependencies: { "../up": "1" } }, "../up": good }, /is not a path inside the project/],
  ];
  for (const [packages, message] of cases) {
    lock({ dependencies: { p: "1" } }, packages);
    assert.match(await refusal(), message);
  }
  project.write({ "package-lock.json": '{"lockfileVersion": 3}' });
  assert.match(await refusal(), /has no `packages`/);
});

test("only the install scripts that are asked for run", needs("npm", "node"), async () => {
  const scripted = (name) => registry.publish(name, "1.0.0", {}, { scripts: { postinstall: "echo $WORD > made" } });
  const root = { dependencies: { wanted: "1", unwanted: "1" } };
  const packages = { wanted: scripted("wanted"), unwanted: scripted("unwanted") };
  lock(root, packages);
  assert.ok(!fs.existsSync(join(await installed(), "wanted/made")));
  lock(root, packages, 'install_scripts = ["wanted"], install_env = {"WORD": "built"}');
  const modules = await installed();
  assert.equal(project.read(join(modules, "wanted/made")), "built\n");
  assert.ok(!fs.existsSync(join(modules, "unwanted/made")));
});

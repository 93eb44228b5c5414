// Installs the dependencies when they are missing. It is plain JavaScript, since it runs before anything is installed.
// With `--tools-only` it does not wait for the native module, which bundling and linting do not need.

import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, readFileSync, realpathSync, unlinkSync } from "node:fs";
import { dirname, join } from "node:path";

const root = join(import.meta.dirname, "..");

function readJson(path) {
  return existsSync(join(root, path)) ? JSON.parse(readFileSync(join(root, path), "utf8")) : undefined;
}

function dependenciesAreInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const locked = readJson("package-lock.json").packages;
  return Object.keys({ ...dependencies, ...devDependencies }).every(
    (name) => readJson(`node_modules/${name}/package.json`)?.version === locked[`node_modules/${name}`]?.version,
  );
}

function nativeModuleLoads() {
  return spawnSync(process.execPath, ["-e", "require('better-sqlite3')(':memory:')"], { cwd: root }).status === 0;
}

function npm(...args) {
  // Where no prebuilt binary can be downloaded, neither can Node's headers, so node-gyp gets those that came with Node.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, "include/node/node.h")) ? { npm_config_nodedir: prefix } : {};
  // They come last: a `nodedir` in npm's config may be that of another Node.
  const env = { JOBS: "max", ...process.env, ...headers };
  console.error(`Setting up: npm ${args.slice(0, 2).join(" ")}`);
  const { status } = spawnSync("npm", args, { cwd: root, env, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function npmHere(...args) {
  if (lstatSync(join(root, "node_modules"), { throwIfNoEntry: false })?.isSymbolicLink()) {
    console.error(`node_modules is a link to another checkout's: run \`npm ${args.join(" ")}\` there`);
    process.exit(1);
  }
  // `npm install --global` and `npm pack --dry-run` pass their settings down to this script.
  npm(...args, "--global=false", "--location=project", "--dry-run=false", `--prefix=${root}`);
}

/**
 * To prepare a git URL, npm runs `npm install` in a temporary clone. That inherits `--global`, and so replaces the
 * installation with a link to the clone, which is about to be deleted. This puts a real directory back.
 */
function repairGlobalInstallFromGit() {
  const { _PACOTE_NO_PREPARE_: inClone, npm_config_global: global, npm_config_global_prefix: prefix } = process.env;
  if (!inClone || global !== "true" || !prefix) return;
  const link = join(prefix, "lib/node_modules/bk");
  if (!existsSync(link) || realpathSync(link) !== root) return;
  unlinkSync(link);
  npm("install", "--install-links", "--ignore-scripts", root);
}

if (!dependenciesAreInstalled()) npmHere("ci", "--include=dev", "--ignore-scripts");
if (!process.argv.includes("--tools-only") && !nativeModuleLoads()) {
  npmHere("rebuild", "better-sqlite3", "--ignore-scripts=false");
}
repairGlobalInstallFromGit();

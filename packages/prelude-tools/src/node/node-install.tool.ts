// Has pnpm or npm install a workspace's locked packages in a skeleton of it, and keeps the node_modules that come of that.

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { runTool } from "../tool.ts";
import type { Layout } from "../typescript/installation.ts";
import { MANAGER_STATE } from "./manager-state.ts";

/** The keys of the records are paths from the workspace. */
interface InstallRequest {
  readonly directory: string;
  readonly manager: "npm" | "pnpm";
  readonly lockfile: string;
  readonly manifests: Readonly<Record<string, string>>;
  readonly srcs: Readonly<Record<string, string>>;
  readonly programs: Readonly<Record<string, string>>;
  readonly out: string;
  readonly layout: string;
}

const PNPM_SETTINGS = {
  // A hard link would tie bk's output to pnpm's store.
  package_import_method: "clone-or-copy",
  enable_global_virtual_store: "false",
  confirm_modules_purge: "false",
  update_notifier: "false",
};
const OUTDATED = /OUTDATED_LOCKFILE|LOCKFILE_CONFIG_MISMATCH|LOCKFILE_MISSING_DEPENDENCY|are in sync|not up to date/;

runTool<InstallRequest>((request) => {
  const { directory, manifests, out } = request;
  const stage = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "install-")));
  const workspace = join(stage, directory);
  laySkeleton(request, stage, workspace);
  install(request, workspace);

  const folders = Object.keys(manifests).map((member) => join(directory, member, "node_modules"));
  const present = folders.filter((folder) => fs.existsSync(join(stage, folder)));
  for (const name of MANAGER_STATE) fs.rmSync(join(workspace, "node_modules", name), { force: true });
  for (const folder of present) mendPrograms(join(stage, folder), stage);
  fs.writeFileSync(request.layout, JSON.stringify(layoutOf(stage, present)));
  fs.mkdirSync(out, { recursive: true });
  for (const folder of present) {
    fs.mkdirSync(dirname(join(out, folder)), { recursive: true });
    fs.renameSync(join(stage, folder), join(out, folder));
  }
});

function laySkeleton({ directory, manifests, programs, srcs }: InstallRequest, stage: string, workspace: string): void {
  const write = (path: string, text: string): void => {
    fs.mkdirSync(dirname(join(workspace, path)), { recursive: true });
    fs.writeFileSync(join(workspace, path), text);
  };
  // An install script that looks for the repository, to add hooks to it, must not find the user's.
  fs.mkdirSync(join(stage, ".git"));
  // A manager links only those programs that exist.
  for (const [path, firstLine] of Object.entries(programs)) write(path, `${firstLine}\n`);
  const filter = (path: string): boolean => !path.endsWith("/node_modules");
  for (const [path, file] of Object.entries(srcs))
    fs.cpSync(file, join(workspace, path), { recursive: true, dereference: true, filter });
  for (const [member, json] of Object.entries(manifests)) {
    const path = join(member, "package.json");
    // One that is installed by copying needs all its fields, but its scripts are targets.
    const whole = member in srcs ? JSON.parse(fs.readFileSync(join(workspace, path), "utf8").trim()) : undefined;
    write(path, whole ? JSON.stringify({ ...whole, scripts: undefined }) : json);
  }
  // It is no input, since it may hold credentials. Its other lines are in the request.
  const npmrc = join(directory, ".npmrc");
  if (fs.existsSync(npmrc)) fs.copyFileSync(npmrc, join(workspace, ".npmrc"));
}

function install({ manager, manifests, directory, lockfile }: InstallRequest, workspace: string): void {
  // It would leave out the packages for development.
  const { NODE_ENV: _, ...env } = process.env;
  for (const [name, value] of manager === "pnpm" ? Object.entries(PNPM_SETTINGS) : [])
    for (const prefix of ["npm", "pnpm"]) env[`${prefix}_config_${name}`] = value;
  const run = (...args: string[]): void => {
    const { status, stdout, stderr, error } = spawnSync(manager, args, { cwd: workspace, env, maxBuffer: 2 ** 30 });
    if (error) throw new Error(`\`${manager}\` cannot be started: ${error.message}`);
    if (status === 0) return;
    const printed = `${stdout}${stderr}`.replaceAll(`${workspace}/`, directory && `${directory}/`).trim();
    const where = directory && ` in ${directory}`;
    const advice = `${join(directory, lockfile)} is out of date: run \`${manager} install\`${where}`;
    throw new Error(
      OUTDATED.test(printed) ? `${printed.replace(/^npm (error|ERR!) Clean install.*/ms, "")}\n${advice}` : printed,
    );
  };
  if (manager === "pnpm") {
    run("install", "--frozen-lockfile", "--reporter=append-only");
    return;
  }
  const flags = ["--prefix", workspace, "--no-audit", "--no-fund", "--no-update-notifier"];
  // Not every npm that can read the lock file heeds this list.
  const { allowScripts } = JSON.parse(manifests[""]) as { allowScripts?: Record<string, boolean> };
  run("ci", "--include=dev", ...flags, ...(allowScripts ? ["--ignore-scripts"] : []));
  const allowed = Object.keys(allowScripts ?? {}).filter((name) => allowScripts?.[name] === true);
  if (allowed.length > 0) run("rebuild", ...flags, "--", ...allowed);
}

/** Makes what is in each `.bin` below `folder` work wherever the tree is put. */
function mendPrograms(folder: string, stage: string): void {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) mendPrograms(path, stage);
    else if (folder.endsWith("/node_modules/.bin")) mendProgram(path, entry.isSymbolicLink(), stage);
  }
}

function mendProgram(path: string, isLink: boolean, stage: string): void {
  if (!isLink) {
    // pnpm's scripts set NODE_PATH.
    const text = fs.readFileSync(path, "utf8");
    if (text.includes(stage))
      fs.writeFileSync(
        path,
        text.replaceAll(stage, () => `$basedir/${relative(dirname(path), stage)}`),
      );
    return;
  }
  const target = fs.existsSync(path) ? fs.realpathSync(path) : undefined;
  if (target === undefined || isInstalled(relative(stage, target))) return;
  // npm makes a workspace's own program executable, which its source or a compiler's output may not be.
  const interpreter = /^#!(.*)/.exec(fs.readFileSync(target, "utf8"))?.[1] ?? "";
  const quoted = `'${relative(dirname(path), target).replaceAll("'", "'\\''")}'`;
  fs.rmSync(path);
  fs.writeFileSync(path, `#!/bin/sh\nexec ${interpreter} "\${0%/*}"/${quoted} "$@"\n`, { mode: 0o755 });
}

function isInstalled(path: string): boolean {
  return path.split("/").includes("node_modules");
}

/** For the TypeScript rules. */
function layoutOf(stage: string, folders: readonly string[]): Layout {
  const below = (folder: string): string[] =>
    fs
      .readdirSync(join(stage, folder))
      .filter((name) => !name.startsWith("."))
      .flatMap((name) => (name.startsWith("@") ? below(join(folder, name)) : join(folder, name)));
  const all = folders.flatMap(below).sort();
  const links = all.flatMap((path) => {
    const isLink = fs.lstatSync(join(stage, path)).isSymbolicLink();
    const target = isLink ? join(dirname(path), fs.readlinkSync(join(stage, path))) : path;
    return isInstalled(target) ? [] : [[path, target]];
  });
  const byPath = Object.fromEntries(links);
  return { packages: all.filter((path) => !(path in byPath)), links: byPath };
}

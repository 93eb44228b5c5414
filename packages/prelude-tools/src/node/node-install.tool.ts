// Has pnpm or npm install a workspace's locked packages in a skeleton of it, and keeps the node_modules that come of that.
//
// The skeleton lies in buck-out, so whatever searches upwards from it has to be stopped before it reaches the checkout.

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { readJson, runTool } from "../tool.ts";
import { type AllowScripts, allowedPackages, type LockedPackages } from "./allow-scripts.ts";
import { INJECTED_COPIES, INJECTED_MARK, MANAGER_STATE, relocate } from "./relocate.ts";

/** `injected` and the keys of the records are paths from the workspace. */
interface InstallRequest {
  readonly directory: string;
  readonly manager: "npm" | "pnpm";
  readonly lockfile: string;
  readonly manifests: Readonly<Record<string, string>>;
  readonly srcs: Readonly<Record<string, string>>;
  readonly programs: Readonly<Record<string, string>>;
  readonly injected: readonly string[];
  readonly out: string;
  readonly layout: string;
}

/** Only flags prevail over pnpm-workspace.yaml. */
const PNPM_FLAGS = [
  "--frozen-lockfile",
  "--reporter=append-only",
  // A hard link would tie bk's output to pnpm's store, and what lies outside node_modules would be lost.
  "--config.package-import-method=clone-or-copy",
  "--config.enable-global-virtual-store=false",
  "--config.virtual-store-dir=node_modules/.pnpm",
  "--config.confirm-modules-purge=false",
  "--config.update-notifier=false",
];
/** A git hook or a script that starts bk may set them. They would leave out packages, or lead to the checkout. */
const UNWANTED_VARIABLE =
  /^(NODE_ENV|GIT_(DIR|COMMON_DIR|WORK_TREE|INDEX_FILE)|p?npm_config_((workspace_|lockfile_)?dir|workspaces?|filter))$/i;
const RELATIVE_FILE = /^(\s*(?:\S+:)?(?:cafile|certfile|keyfile)[ \t]*=[ \t]*)(["']?)([^\s"'/~$].*?)\2[ \t]*$/gm;
const OUTDATED = /OUTDATED_LOCKFILE|LOCKFILE_CONFIG_MISMATCH|LOCKFILE_MISSING_DEPENDENCY|are in sync|not up to date/;

runTool<InstallRequest>((request) => {
  const { directory, manifests, out } = request;
  const stage = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "install-")));
  const workspace = join(stage, directory);
  laySkeleton(request, stage, workspace);
  install(request, workspace);

  const folders = Object.keys(manifests).map((member) => join(directory, member, "node_modules"));
  const present = folders.filter((folder) => fs.existsSync(join(stage, folder)));
  for (const folder of present) for (const name of MANAGER_STATE) fs.rmSync(join(stage, folder, name), { force: true });
  const { layout, copies } = relocate(stage, present);
  fs.writeFileSync(request.layout, JSON.stringify(layout));
  fs.mkdirSync(out, { recursive: true });
  for (const folder of present) {
    fs.mkdirSync(dirname(join(out, folder)), { recursive: true });
    fs.renameSync(join(stage, folder), join(out, folder));
  }
  if (request.injected.length > 0) write(join(out, directory, INJECTED_COPIES), JSON.stringify(copies));
});

function write(path: string, text: string): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
}

function laySkeleton(request: InstallRequest, stage: string, workspace: string): void {
  const { directory, manifests, programs, srcs } = request;
  // Install scripts that add git hooks must not find the user's repository. Git ignores a .git without these entries.
  write(join(stage, ".git/HEAD"), "ref: refs/heads/main\n");
  for (const name of ["objects", "refs"]) fs.mkdirSync(join(stage, ".git", name));
  // Without one, pnpm would install another workspace of the project, in the checkout.
  if (request.manager === "pnpm") write(join(workspace, "pnpm-workspace.yaml"), 'packages: ["."]\n');
  // A manager links only those programs that exist.
  for (const [path, firstLine] of Object.entries(programs)) write(join(workspace, path), `${firstLine}\n`);
  for (const member of request.injected)
    write(join(workspace, member, INJECTED_MARK), join(".", directory, member).replace(/^\.$/, ""));
  const filter = (path: string): boolean => !path.endsWith("/node_modules");
  for (const [path, file] of Object.entries(srcs))
    fs.cpSync(file, join(workspace, path), { recursive: true, dereference: true, filter });
  for (const [member, json] of Object.entries(manifests)) {
    const path = join(workspace, member, "package.json");
    // One that is among `srcs` needs all its fields, but its scripts are targets.
    const whole = fs.existsSync(path) ? readJson<object>(path) : undefined;
    write(path, whole ? JSON.stringify({ ...whole, scripts: undefined }) : json);
  }
  // .npmrc is not an input, since it may hold credentials. The request has a digest of its other settings.
  const npmrc = join(directory, ".npmrc");
  if (!fs.existsSync(npmrc)) return;
  const inCheckout = (_: string, key: string, _quote: string, path: string): string =>
    key + JSON.stringify(resolve(directory, path));
  write(join(workspace, ".npmrc"), fs.readFileSync(npmrc, "utf8").replace(RELATIVE_FILE, inCheckout));
}

function install({ manager, manifests, directory, lockfile }: InstallRequest, workspace: string): void {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !UNWANTED_VARIABLE.test(name)));
  const run = (...args: string[]): string => {
    const { status, stdout, stderr, error } = spawnSync(manager, args, { cwd: workspace, env, maxBuffer: 2 ** 30 });
    if (error) throw new Error(`\`${manager}\` cannot be started: ${error.message}`);
    const printed = `${stdout}${stderr}`.replaceAll(`${workspace}/`, directory && `${directory}/`).trim();
    if (status === 0) return printed;
    const where = directory && ` in ${directory}`;
    const advice = `${join(directory, lockfile)} is out of date: run \`${manager} install\`${where}`;
    throw new Error(
      OUTDATED.test(printed) ? `${printed.replace(/^npm (error|ERR!) Clean install.*/ms, "")}\n${advice}` : printed,
    );
  };
  if (manager === "pnpm") {
    // It explains why a package then lacks its native code. pnpm draws a box around it.
    const [, ignored] = /(Ignored build scripts:.*?)[\s│]*Run /s.exec(run("install", ...PNPM_FLAGS)) ?? [];
    if (ignored) console.error(`${ignored.replace(/[\s│]+/g, " ")} To allow them, run \`pnpm approve-builds\`.`);
    return;
  }
  const flags = ["--prefix", workspace, "--no-audit", "--no-fund", "--no-update-notifier"];
  const { allowScripts } = JSON.parse(manifests[""]) as { allowScripts?: AllowScripts };
  run("ci", "--include=dev", ...flags, ...(allowScripts ? ["--ignore-scripts"] : []));
  if (!allowScripts) return;
  const { packages } = readJson<{ packages?: LockedPackages }>(join(workspace, lockfile));
  const allowed = allowedPackages(allowScripts, packages ?? {});
  if (allowed.length > 0) run("rebuild", ...flags, "--", ...allowed);
}

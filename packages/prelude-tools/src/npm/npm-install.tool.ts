// The helper of `npm_packages`: unpacks tarballs to their places, and runs the install scripts that were asked for.

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { runTool } from "../tool.ts";
import { link, writeLayout } from "../typescript/tree.ts";
import { fitsPlatform, linkPrograms, MODULES, type NpmPlatform, type Programs, unpackPackage } from "./package.ts";

interface LockedPackage {
  /** None if another package's tarball holds it. */
  readonly archive: string | null;
  /** None if the lock file is too old to say. */
  readonly bin: Programs | null;
  /** It is optional, and the lock file is too old to say whether it fits this platform. */
  readonly onlyFor: NpmPlatform | null;
}

interface InstallRequest {
  readonly out: string;
  /** By path, each before those inside it. */
  readonly packages: Readonly<Record<string, LockedPackage>>;
  readonly links: Readonly<Record<string, string>>;
  readonly scripts: readonly string[];
}

runTool<InstallRequest>(async ({ out, packages, links, scripts }) => {
  mkdirSync(join(out, MODULES), { recursive: true });
  const unfit: string[] = [];
  for (const [path, { archive, bin, onlyFor }] of Object.entries(packages)) {
    if (unfit.some((other) => path.startsWith(`${other}/`))) continue;
    const folder = join(out, path);
    try {
      if (archive) {
        // The tarball around it may hold a stray copy.
        rmSync(folder, { recursive: true, force: true });
        await unpackPackage(archive, folder);
      }
      if (onlyFor && !fitsPlatform(folder, onlyFor)) unfit.push(path);
      else linkPrograms(out, path, bin);
    } catch (error) {
      throw new Error(`cannot unpack ${path}: ${error instanceof Error ? error.message : error}`);
    }
  }
  for (const path of unfit) rmSync(join(out, path), { recursive: true });
  // Other links lead to the project's own folders, and are made in the tree that has those.
  const inner = Object.keys(links).filter((path) => join(links[path]).startsWith(MODULES));
  for (const path of inner) link(join(out, path), join(out, links[path]));
  if (scripts.length > 0) runScripts(resolve(out), scripts);
  const paths = [...Object.keys(packages), ...inner].filter((path) => !unfit.includes(path));
  writeLayout(out, { packages: paths.filter((path) => path.split(MODULES).length === 2), links });
});

/** npm knows the order of a package's scripts, and brings node-gyp. */
function runScripts(directory: string, names: readonly string[]): void {
  const allowScripts = Object.fromEntries(names.map((name) => [name, true]));
  // npm applies an approval only to a package that something depends on.
  const dependencies = Object.fromEntries(names.map((name) => [name, "*"]));
  writeFileSync(join(directory, "package.json"), JSON.stringify({ private: true, dependencies, allowScripts }));
  const prefix = dirname(dirname(process.execPath));
  const env = {
    // Prebuilt binaries and Node's headers would be downloads that no hash checks.
    npm_config_build_from_source: "true",
    ...(existsSync(join(prefix, "include/node/node.h")) ? { npm_config_nodedir: prefix } : {}),
    ...process.env,
  };
  const settings = ["--offline", "--no-update-notifier", "--no-bin-links", "--ignore-scripts=false", "--global=false"];
  const args = ["rebuild", ...settings, `--prefix=${directory}`, `--cache=${join(tmpdir(), "npm")}`, "--", ...names];
  const { status, error } = spawnSync("npm", args, { cwd: directory, env, stdio: "inherit" });
  if (error) throw new Error(`\`install_scripts\` needs npm on PATH: ${error.message}`);
  if (status !== 0) throw new Error(`an install script of ${names.join(", ")} failed`);
}

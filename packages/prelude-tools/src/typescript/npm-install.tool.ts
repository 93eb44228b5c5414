// The helper of `npm_packages`: unpacks checked tarballs to their places, and runs the install scripts that were asked for.

import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { partsOf, readArchive } from "../archives/read.ts";
import { unpack } from "../archives/unpack.ts";
import { runTool } from "../tool.ts";
import { link, writeLayout } from "./installation.ts";

interface LockedPackage {
  readonly archive: string;
  readonly bin: Readonly<Record<string, string>>;
}

interface InstallRequest {
  readonly out: string;
  /** By path, each before those inside it. */
  readonly packages: Readonly<Record<string, LockedPackage>>;
  readonly links: Readonly<Record<string, string>>;
  readonly scripts: readonly string[];
}

const MODULES = "node_modules/";

runTool<InstallRequest>(async ({ out, packages, links, scripts }) => {
  mkdirSync(join(out, MODULES), { recursive: true });
  for (const [path, { archive, bin }] of Object.entries(packages)) {
    try {
      const stripPrefix = await topDirectory(archive);
      // As npm does. A link could also lead a package that is unpacked later out of its place.
      await unpack({ archive, out: join(out, path), stripPrefix, excludes: [], skipsLinks: true });
    } catch (error) {
      throw new Error(`cannot unpack ${path}: ${error instanceof Error ? error.message : error}`);
    }
    linkPrograms(out, path, bin);
  }
  if (scripts.length > 0) runScripts(resolve(out), scripts);
  writeLayout(out, { packages: Object.keys(packages).filter((path) => path.split(MODULES).length === 2), links });
});

/** Usually `package`, but npm takes any name. */
async function topDirectory(archive: string): Promise<string> {
  for await (const entry of readArchive(archive)) {
    const [top] = partsOf(entry.name);
    if (top) return top;
  }
  throw new Error("the archive is empty");
}

function linkPrograms(out: string, path: string, bin: LockedPackage["bin"]): void {
  const programs = join(out, path.slice(0, path.lastIndexOf(MODULES)), MODULES, ".bin");
  for (const [name, file] of Object.entries(bin)) {
    // Joining to the root first drops any `..` that would leave the package.
    const program = join(out, path, join("/", file));
    if (!existsSync(program)) continue;
    chmodSync(program, 0o755);
    link(join(programs, basename(name)), program);
  }
}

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

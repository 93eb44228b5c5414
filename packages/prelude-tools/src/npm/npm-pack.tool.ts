// The helper of `npm_packages` for a package from git: npm fetches the commit and packs it, as `npm ci` does.

import { spawnSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runTool } from "../tool.ts";

runTool<{ url: string; out: string; runsScripts: boolean }>(({ url, out, runsScripts }) => {
  const folder = mkdtempSync(join(tmpdir(), "pack-"));
  const settings = [
    "--loglevel=error",
    "--no-update-notifier",
    "--workspaces=false",
    `--cache=${join(folder, "cache")}`,
  ];
  const args = ["pack", ...settings, `--ignore-scripts=${!runsScripts}`, "--", url];
  const { status, error } = spawnSync("npm", args, { cwd: folder, stdio: ["ignore", "ignore", "inherit"] });
  if (error) throw new Error(`a package from git needs npm on PATH: ${error.message}`);
  const tarball = readdirSync(folder).find((name) => name.endsWith(".tgz"));
  if (status !== 0 || !tarball) throw new Error("npm could not pack the package from git");
  copyFileSync(join(folder, tarball), out);
});

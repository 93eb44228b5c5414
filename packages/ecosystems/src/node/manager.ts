// Which package manager a workspace has.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { commandIn, joinPaths } from "../manifests.ts";
import { MANIFEST, placeOfKey, readManifest, type TextFiles } from "./formats.ts";

export const PNPM_SETTINGS = "pnpm-workspace.yaml";

const LOCK_FILES: Readonly<Record<string, string>> = {
  "pnpm-lock.yaml": "pnpm",
  "npm-shrinkwrap.json": "npm",
  "package-lock.json": "npm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
};
const TITLES: Readonly<Record<string, string>> = { yarn: "Yarn", bun: "Bun" };

export interface Manager {
  readonly name: "pnpm" | "npm";
  /** From the workspace. */
  readonly lockFile: string;
}

export function lockFilesIn(files: TextFiles, directory: string): string[] {
  return Object.keys(LOCK_FILES).filter((name) => files.text(joinPaths(directory, name)) !== undefined);
}

/** A `packageManager` in package.json decides, or else the lock file that there is. */
export function managerOf(files: TextFiles, directory: string): Manager {
  const manifest = joinPaths(directory, MANIFEST);
  const { packageManager, devEngines } = readManifest(files, directory) ?? {};
  const named = `${packageManager ?? devEngines?.packageManager?.name ?? ""}`.split("@")[0];
  const locks = lockFilesIn(files, directory);
  const hasPnpmSettings = files.text(joinPaths(directory, PNPM_SETTINGS)) !== undefined;
  const name = named || LOCK_FILES[locks[0]] || (hasPnpmSettings ? "pnpm" : "npm");
  const place = placeOfKey(files, manifest, [packageManager ? "packageManager" : "devEngines"]);
  if (name !== "pnpm" && name !== "npm") {
    const evidence = named ? `${manifest} names it` : `there is a ${joinPaths(directory, locks[0])}`;
    throw new UserError(`${TITLES[name] ?? name} is not supported, and ${evidence}`, {
      place,
      remedy: "bk imports the workspaces of pnpm and npm; `pnpm import` converts a yarn.lock",
    });
  }
  const lockFile = locks.find((each) => LOCK_FILES[each] === name);
  if (lockFile) return { name, lockFile };
  const usual = name === "pnpm" ? "pnpm-lock.yaml" : "package-lock.json";
  throw new UserError(`there is no ${joinPaths(directory, usual)}, and bk installs only locked versions`, {
    place,
    remedy: `run \`${commandIn(directory, `${name} install`)}\``,
  });
}

export function missingProgram(name: string): Diagnostic {
  const remedy = name === "pnpm" ? "run `npm install --global pnpm`" : "install Node, which comes with npm";
  return { message: `\`${name}\` is not on PATH`, remedy };
}

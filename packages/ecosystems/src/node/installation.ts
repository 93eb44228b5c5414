// All that the package manager is given for installing. Little else is, so that few changes make it install again.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { Workspace } from "../importing.ts";
import { joinPaths, placeOfText } from "../manifests.ts";
import { isBelow, readPnpmSettings } from "./find.ts";
import type { Manifest } from "./formats.ts";
import { type Lock, type Manager, PNPM_SETTINGS } from "./manager.ts";

const INSTALL_FIELD =
  /^(name|version|private|bin|directories|workspaces|pnpm|overrides|resolutions|engines|devEngines|packageManager|os|cpu|libc|publishConfig|allowScripts|\w*[dD]ependencies(Meta)?)$/;
/** They decide where packages come from, which the lock file's hashes make no matter. */
const ACCESS_SETTING =
  /^\s*([#;]|\/\/|(@.*:)?registry\b|_auth|_password|username|email|always-auth|ca\b|cafile|(https-|no)?proxy|$)/;

/** The attributes of `node_modules`. Paths start from the workspace. */
export type Installation = {
  readonly manager: string;
  readonly lockfile: string;
  /** The JSON of each package, by its directory. */
  readonly manifests: Record<string, string>;
  /** By their paths. */
  readonly srcs: Record<string, string>;
  /** The first line of each program of the workspace's own packages. */
  readonly programs: Record<string, string>;
  readonly npmrc: string[];
};

export function describeInstallation(
  workspace: Workspace,
  manager: Manager,
  lock: Lock,
  manifests: ReadonlyMap<string, Manifest>,
): Installation {
  const { directory, text, isFile, list } = workspace;
  const { patchedDependencies, pnpmfile } = manager.name === "pnpm" ? readPnpmSettings(workspace, directory) : {};
  const optional =
    manager.name === "pnpm" ? [PNPM_SETTINGS, ".pnpmfile.cjs", ".pnpmfile.mjs", ...[pnpmfile ?? []].flat()] : [];
  const needed = [...lock.copied, ...Object.values(patchedDependencies ?? {})].map((path) => joinPaths(path));
  for (const path of needed) {
    const inProject = joinPaths(directory, path);
    const lockPath = joinPaths(directory, manager.lockFile);
    const place = placeOfText(lockPath, text(lockPath) ?? "", path);
    if (!isBelow(inProject, "") || path.startsWith("/"))
      throw new UserError(`\`${path}\` is to be installed, but is not inside the project`, { place });
    if (!isFile(inProject) && !list(inProject))
      throw new UserError(`\`${inProject}\` is to be installed, but does not exist`, { place });
    if (manifests.get(path)?.scripts?.build) {
      workspace.warn({
        message: `\`${inProject}\` is injected, so its dependents get its sources without what its \`build\` makes`,
        place,
        remedy: "depend on it with `workspace:*`, and without `injected`",
      });
    }
  }
  const paths = [manager.lockFile, ...optional.filter((path) => isFile(joinPaths(directory, path))), ...needed];
  const srcs = Object.fromEntries(paths.map((path) => [path, path]));

  const programs = [...manifests].flatMap(([member, { bin }]) =>
    Object.values(typeof bin === "string" ? [bin] : (bin ?? {})).map((written) => {
      const path = joinPaths(member, posix.join("/", `${written}`).slice(1));
      // Most are made by a build, for Node.
      const first = /\.[cm]?js$/.test(path) ? undefined : /^#!.*/.exec(text(joinPaths(directory, path)) ?? "")?.[0];
      return [path, first ?? "#!/usr/bin/env node"];
    }),
  );
  const essence = (manifest: Manifest): string =>
    JSON.stringify(Object.fromEntries(Object.entries(manifest).filter(([key]) => INSTALL_FIELD.test(key))));
  return {
    manager: manager.name,
    lockfile: manager.lockFile,
    manifests: Object.fromEntries(Array.from(manifests, ([member, manifest]) => [member, essence(manifest)])),
    srcs,
    programs: Object.fromEntries(programs),
    npmrc: (text(joinPaths(directory, ".npmrc")) ?? "").split(/\r?\n/).filter((line) => !ACCESS_SETTING.test(line)),
  };
}

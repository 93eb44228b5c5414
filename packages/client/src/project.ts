// Finds the project, and the daemon, that a command belongs to.

import { isAbsolute, join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { type DaemonScope, DEFAULT_ISOLATION_DIR, type GlobalOptions } from "@bk/protocol";
import { findProjectRoot } from "@bk/protocol/locations.ts";

export { findProjectRoot };

export function workingDirectory(): string {
  try {
    return process.cwd();
  } catch {
    throw new UserError("the working directory no longer exists");
  }
}

export function requireProjectRoot(cwd: string): string {
  const root = findProjectRoot(cwd);
  if (root !== undefined) return root;
  throw new UserError(`${cwd} is not in a project: there is no .buckconfig in it or above it`, {
    remedy:
      "change to a project's directory, or make this one a project with `bk init`, or with `bk import` if it uses Cargo, Go, npm, pnpm or uv",
  });
}

export function findScope(options: Pick<GlobalOptions, "isolationDir">): DaemonScope {
  const isolationDir = options.isolationDir ?? (process.env.BUCK_ISOLATION_DIR || DEFAULT_ISOLATION_DIR);
  if (["", ".", ".."].includes(isolationDir) || isolationDir.includes("/") || isolationDir.includes("\\")) {
    throw new UserError(`the isolation directory \`${isolationDir}\` is not a plain directory name`);
  }
  const root = requireProjectRoot(workingDirectory());
  anchorCacheDirectory(root);
  return { root, isolationDir };
}

/** A relative cache directory starts at the project root, so that it is one place for the daemon and every client. */
export function anchorCacheDirectory(root: string): void {
  const path = process.env.BK_CACHE_DIR;
  if (path && !isAbsolute(path)) process.env.BK_CACHE_DIR = join(root, path);
}

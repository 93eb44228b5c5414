// Fetches a git cell into the cache. It is kept under its commit alone, so nothing else may shape its files.

import { existsSync, mkdirSync, mkdtempSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import type { Invocation } from "../events/invocation.ts";
import { removePath } from "../files/disk.ts";
import { markFetched } from "../store/loose-files.ts";
import type { ExternalOrigin } from "./external-cells.ts";

type Environment = Invocation["env"];

/** Inside a git hook, these point at the project's own repository. */
const NAMES_A_REPOSITORY =
  /^GIT_(DIR|COMMON_DIR|WORK_TREE|INDEX_FILE|NAMESPACE|PREFIX|(SHALLOW|GRAFT)_FILE|QUARANTINE_PATH|\w*OBJECT_DIRECTOR\w+)$/;
/** No hook runs, and no clean-up goes on in the background while the repository is removed. */
const FETCH_SETTINGS = ["core.hooksPath=/dev/null", "gc.auto=0", "maintenance.auto=false"];
/** Git finds the user's attributes without any config, and guesses `core.symlinks` from the file system. */
const CHECKOUT_SETTINGS = ["core.attributesFile=/dev/null", "core.symlinks=true", "core.autocrlf=false", "core.eol=lf"];

export function needsFetching({ git, directory }: ExternalOrigin): boolean {
  return git !== undefined && !existsSync(directory);
}

/** The directory appears whole or not at all, so that daemons can share it. */
export async function fetchGitCell(
  { git, directory }: ExternalOrigin,
  root: string,
  { env, signal }: Invocation,
): Promise<void> {
  if (!git) return;
  mkdirSync(dirname(directory), { recursive: true, mode: 0o700 });
  const staging = mkdtempSync(`${directory}.partial-`);
  const repository = join(staging, ".git");
  const inStaging = (...args: string[]): Promise<void> =>
    runGit([...CHECKOUT_SETTINGS, ...FETCH_SETTINGS], args, { cwd: staging, env: withoutConfig(env), signal });
  // Only this step has the user's config, for credentials and proxies. A relative origin starts where it runs.
  const fetch = (...args: string[]): Promise<void> =>
    runGit(FETCH_SETTINGS, [`--git-dir=${repository}`, "fetch", "--quiet", "--no-recurse-submodules", ...args], {
      cwd: root,
      env: { ...withoutRepository(env), GIT_TERMINAL_PROMPT: "0" },
      signal,
    });
  try {
    await inStaging(
      "init",
      "--quiet",
      "--template=",
      `--object-format=${git.commit.length === 64 ? "sha256" : "sha1"}`,
    );
    // Not every server hands out a commit by its hash.
    await fetch("--depth=1", "--", git.origin, git.commit).catch(() =>
      fetch("--", git.origin, "+refs/*:refs/origin/*"),
    );
    await inStaging("--no-replace-objects", "checkout", "--quiet", git.commit, "--");
    removePath(repository);
    renameSync(staging, directory);
    markFetched(directory);
  } catch (error) {
    if (!existsSync(directory)) throw error;
  } finally {
    removePath(staging);
  }
}

/** Git then finds the repository from the directory in which it runs. */
export function withoutRepository(env: Environment): Environment {
  return without(env, NAMES_A_REPOSITORY);
}

/** Filters, line endings, sparse patterns and templates all come from config or from these variables. */
function withoutConfig(env: Environment): Environment {
  const ignoring = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1", GIT_ATTR_NOSYSTEM: "1" };
  return { ...without(env, /^GIT_(?!EXEC_PATH$)/), ...ignoring };
}

function without(env: Environment, names: RegExp): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !names.test(name)));
}

async function runGit(
  settings: readonly string[],
  args: readonly string[],
  options: { readonly cwd: string; readonly env: Environment; readonly signal: AbortSignal },
): Promise<void> {
  const { execFile } = await import("node:child_process");
  return new Promise((done, fail) => {
    execFile("git", [...settings.flatMap((each) => ["-c", each]), ...args], options, (error, _stdout, stderr) => {
      if (!error) return done();
      const detail = (stderr || error.message).replace(/\/\/[^/@\s]*@/g, "//");
      fail(new TransientUserError("git failed", { detail }));
    });
  });
}

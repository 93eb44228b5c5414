// Cells whose files are not in the project: bundled with bk, or taken from a git repository.

import { existsSync, mkdirSync, mkdtempSync, readlinkSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { TransientUserError, UserError } from "@bk/diagnostics";
import { packagePath } from "@bk/protocol/installation.ts";
import type { Invocation } from "../events/invocation.ts";
import { explainFailure } from "../files/disk.ts";
import { gitCellDirectory } from "../store/loose-files.ts";
import type { BuckConfig } from "./config/buckconfig.ts";

export interface ExternalOrigin {
  /** Absolute. */
  readonly directory: string;
  /** A symbolic link to `directory` in buck-out, which keeps absolute paths out of commands and their keys. */
  readonly link: string;
  readonly git?: { readonly origin: string; readonly commit: string };
}

export interface ExternalPlaces {
  readonly root: string;
  readonly outDir: string;
  readonly cacheDirectory: string;
  /** The value of `BK_BUNDLED_CELLS`. */
  readonly bundledCells?: string;
}

export function externalOrigin(config: BuckConfig, key: string, cell: string, places: ExternalPlaces): ExternalOrigin {
  const links = `${places.outDir}/external_cells`;
  const kind = config.get("external_cells", key);
  if (kind === "bundled") {
    const directory = bundledCells(places).get(cell);
    if (directory !== undefined) return { directory, link: `${links}/bundled/${cell}` };
    const remedy = `only \`prelude\` and \`toolchains\` are; BK_BUNDLED_CELLS=${cell}=DIRECTORY adds this one`;
    throw config.invalid("external_cells", key, `but no cell named \`${cell}\` is bundled with bk`, remedy);
  }
  if (kind !== "git") throw config.invalid("external_cells", key, "but must be `bundled`, `git` or `disabled`");
  const section = `external_cell_${cell}`;
  const origin = config.get(section, "git_origin");
  const commit = config.get(section, "commit_hash");
  if (origin === undefined || commit === undefined) {
    throw config.invalid("external_cells", key, `which needs \`git_origin\` and \`commit_hash\` in \`[${section}]\``);
  }
  if (!/^([0-9a-f]{40}|[0-9a-f]{64})$/.test(commit)) {
    throw config.invalid(section, "commit_hash", "but must be a whole commit hash, in lower case");
  }
  const directory = gitCellDirectory(places.cacheDirectory, commit);
  return { directory, link: `${links}/git/${commit}`, git: { origin, commit } };
}

function bundledCells({ root, bundledCells: setting = "" }: ExternalPlaces): Map<string, string> {
  const directories = new Map([
    ["prelude", packagePath("prelude")],
    ["toolchains", packagePath("prelude/toolchains/default")],
  ]);
  for (const item of setting.split(delimiter).filter(Boolean)) {
    const equals = item.indexOf("=");
    if (equals < 1) throw new UserError(`\`${item}\` in BK_BUNDLED_CELLS is not of the form \`name=directory\``);
    directories.set(item.slice(0, equals), resolve(root, item.slice(equals + 1)));
  }
  return directories;
}

export function linkExternalCell(root: string, { directory, link }: ExternalOrigin): void {
  const path = join(root, link);
  try {
    if (readlinkSync(path) === directory) return;
  } catch {
    // Missing, or not a link: it is replaced either way.
  }
  try {
    rmSync(path, { recursive: true, force: true });
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(directory, path);
  } catch (error) {
    throw explainFailure(error, `create ${link}`);
  }
}

export function needsFetching({ git, directory }: ExternalOrigin): boolean {
  return git !== undefined && !existsSync(directory);
}

/** The directory appears whole or not at all, so that daemons can share it. */
export async function fetchGitCell({ git, directory }: ExternalOrigin, invocation: Invocation): Promise<void> {
  if (!git) return;
  mkdirSync(dirname(directory), { recursive: true, mode: 0o700 });
  const staging = mkdtempSync(`${directory}.partial-`);
  const run = (...args: string[]): Promise<void> => runGit(args, staging, invocation);
  try {
    await run("init", "--quiet", `--object-format=${git.commit.length === 64 ? "sha256" : "sha1"}`);
    // Not every server hands out a commit by its hash.
    await run("fetch", "--quiet", "--depth=1", "--", git.origin, git.commit).catch(() =>
      run("fetch", "--quiet", "--", git.origin, "+refs/*:refs/origin/*"),
    );
    await run("-c", "core.autocrlf=false", "-c", "core.hooksPath=/dev/null", "checkout", "--quiet", git.commit);
    rmSync(join(staging, ".git"), { recursive: true });
    renameSync(staging, directory);
  } catch (error) {
    if (!existsSync(directory)) throw error;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

async function runGit(args: readonly string[], cwd: string, { env, signal }: Invocation): Promise<void> {
  const { execFile } = await import("node:child_process");
  // Inside a git hook, these would point at the project's own repository.
  const elsewhere = { GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const options = { cwd, signal, env: { ...env, ...elsewhere, GIT_TERMINAL_PROMPT: "0" } };
  return new Promise((done, fail) => {
    execFile("git", args, options, (error, _stdout, stderr) => {
      if (!error) return done();
      const detail = (stderr || error.message).replace(/\/\/[^/@\s]*@/g, "//");
      fail(new TransientUserError("git failed", { detail }));
    });
  });
}

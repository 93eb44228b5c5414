// Cells whose files are not in the project: bundled with bk, or taken from a git repository.

import { mkdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { packagePath } from "@bk/protocol/installation.ts";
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

// `[buck2] create_unhashed_links`: symlinks to the outputs at paths that name no configuration.

import { mkdirSync, readlinkSync, symlinkSync } from "node:fs";
import { wholeArtifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import { explainFailure, lstatIfPresent, removePath } from "../../files/disk.ts";
import { remember } from "../../general/collections.ts";
import { joinPath } from "../../project/paths.ts";
import type { TargetResult } from "./results.ts";

/** A path that two outputs would share gets no link. */
export function createUnhashedLinks(results: readonly TargetResult[], root: string, outDir: string): void {
  const links = new Map<string, Set<string>>();
  for (const artifact of results.flatMap(({ outputs }) => outputs.map(wholeArtifact))) {
    if (artifact.kind !== "build" || artifact.owner.anonHash) continue;
    const { cell, path } = artifact.owner.label.target.pkg;
    const link = `gen/${cell}/${joinPath(path, artifact.path)}`;
    remember(links, link, () => new Set()).add(`${root}/${configuredPath(outDir, artifact)}`);
  }
  for (const [link, targets] of links) {
    try {
      if (targets.size === 1) placeLink(`${root}/${outDir}`, link, [...targets][0]);
    } catch (error) {
      throw explainFailure(error, `link ${outDir}/${link}`);
    }
  }
}

/** An older link on the way is replaced, since following it would write into an output. */
function placeLink(base: string, link: string, target: string): void {
  let directory = base;
  for (const name of link.split("/").slice(0, -1)) {
    directory += `/${name}`;
    if (lstatIfPresent(directory)?.isDirectory()) continue;
    removePath(directory);
    mkdirSync(directory, { recursive: true });
  }
  const path = `${base}/${link}`;
  if (lstatIfPresent(path)?.isSymbolicLink() && readlinkSync(path) === target) return;
  removePath(path);
  symlinkSync(target, path);
}

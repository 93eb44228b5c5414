// `bk maven lock --check`, which needs neither Maven nor a network.

import { UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { Client } from "../hooks.ts";
import { findChanges } from "./changes.ts";
import { readLock } from "./files.ts";
import { DependencyGraph } from "./graph.ts";
import { MAVEN_LOCK, type MavenLock } from "./lock-file.ts";
import { digestManifest, MANIFEST, type Manifest, readManifest } from "./manifest.ts";
import { generateFiles } from "./targets.ts";

const OUTDATED = `${MANIFEST} has changed since ${MAVEN_LOCK} was written`;
const remedy = "run `bk maven lock`";

export function checkLock(client: Client): void {
  const root = client.projectRoot();
  const manifest = readManifest(root);
  const lock = readLock(root);
  if (!isCurrent(lock, manifest)) throw new UserError(OUTDATED, { remedy });
  const changes = findChanges(root, manifest, generateFiles(manifest, lock), [lock]);
  if (changes.length > 0) {
    const detail = changes.map(({ path, kind }) => `  ${path} is ${kind}`).join("\n");
    throw new UserError(`${MAVEN_LOCK} disagrees with ${countOf(changes.length, "generated file")}`, {
      remedy,
      detail,
    });
  }
  client.printNote(`${MAVEN_LOCK} and the generated files are up to date`);
}

export function readLockedGraph(client: Client): DependencyGraph {
  const root = client.projectRoot();
  const lock = readLock(root);
  if (!isCurrent(lock, readManifest(root))) client.warn({ message: OUTDATED, remedy });
  return new DependencyGraph(lock);
}

function isCurrent(lock: MavenLock, manifest: Manifest): boolean {
  const targetsOf = ({ libraries }: MavenLock | Manifest): string => libraries.map(({ target }) => target).join(" ");
  return lock.manifest === digestManifest(manifest) && targetsOf(lock) === targetsOf(manifest);
}

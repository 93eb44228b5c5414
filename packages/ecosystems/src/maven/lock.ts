// `bk maven lock`.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { CommandHost } from "../hooks.ts";
import { fetchArtifacts } from "./artifacts.ts";
import { withMaven } from "./bridge.ts";
import { applyChanges, asCommitted, findChanges } from "./changes.ts";
import { resolveGraph } from "./collect.ts";
import { readIfPresent, readLock } from "./local-files.ts";
import { type LockedArtifact, MAVEN_LOCK, MAVEN_LOCK_VERSION, type MavenLock, NewerLockError } from "./lock-file.ts";
import { digestManifest, type MavenManifest, readManifest } from "./manifest.ts";
import { enforcePolicy, refuse } from "./policy.ts";
import { useRepositories } from "./repositories.ts";
import { generateFiles } from "./targets.ts";

interface Locked {
  readonly lock: MavenLock;
  /** Where each file lies on this machine, by SHA-256. */
  readonly paths: ReadonlyMap<string, string>;
}

export async function lock(client: CommandHost): Promise<void> {
  const root = client.projectRoot();
  const manifest = readManifest(root);
  const previous = readPreviousLock(root);
  const { lock, paths } = await resolve(client, root, manifest);
  if (previous) refuseChangedReleases(client, previous, lock);

  const wanted = generateFiles(manifest, lock);
  const changes = findChanges(root, manifest, wanted, previous ? [previous, lock] : [lock]);
  const text = `${JSON.stringify(lock, null, 2)}\n`;
  const before = readIfPresent(join(root, MAVEN_LOCK));
  if (!before || asCommitted(before) !== text) changes.push({ path: MAVEN_LOCK, kind: "out of date" });
  applyChanges(root, changes, (path) => {
    const jar = paths.get(wanted.jars.get(path) ?? "");
    return jar ? readFileSync(jar) : (wanted.buildFiles.get(path) ?? text);
  });
  if (previous) printDifferences(client, previous, lock);
  const outcome = changes.length > 0 ? `${countOf(changes.length, "file")} changed` : "nothing changed";
  client.printNote(`Locked ${countOf(Object.keys(lock.artifacts).length, "artifact")}; ${outcome}`);
}

function resolve(client: CommandHost, root: string, manifest: MavenManifest): Promise<Locked> {
  client.printNote("Resolving with Maven…");
  return withMaven(client, root, async (maven) => {
    const named = manifest.libraries.flatMap(({ repo }) => repo ?? []);
    const urls = await useRepositories(maven, [...manifest.repositories, ...named]);
    const resolution = await resolveGraph(maven, manifest);
    await enforcePolicy(maven, manifest, resolution.graph);
    const { artifacts, paths } = await fetchArtifacts(maven, manifest, resolution);
    const lock: MavenLock = {
      version: MAVEN_LOCK_VERSION,
      manifest: digestManifest(manifest),
      buildFile: manifest.buildFile,
      repositories: Object.fromEntries(urls),
      libraries: resolution.graph.lock.libraries,
      artifacts,
    };
    return { lock, paths };
  });
}

/** A corrupt lock, as after a bad merge, counts as absent. */
function readPreviousLock(root: string): MavenLock | undefined {
  try {
    return readLock(root);
  } catch (error) {
    if (error instanceof NewerLockError || !(error instanceof UserError)) throw error;
    return undefined;
  }
}

function refuseChangedReleases(client: CommandHost, previous: MavenLock, next: MavenLock): void {
  const filesOf = ({ artifacts }: MavenLock): [string, string][] =>
    Object.values(artifacts)
      .flatMap(({ file, sources }) => [file ?? [], sources ?? []].flat())
      .map(({ coordinates, sha256 }) => [coordinates, sha256]);
  const known = new Map(filesOf(previous));
  refuse(
    client,
    filesOf(next)
      .filter(([coordinates, sha256]) => (known.get(coordinates) ?? sha256) !== sha256)
      .map(([coordinates, sha256]) => ({
        message: `${coordinates} has changed since it was locked, which a release should never do`,
        detail: `  locked: ${known.get(coordinates)}\n  found:  ${sha256}`,
        remedy: `if you trust the new file, put its checksum in ${MAVEN_LOCK} and lock again`,
      })),
  );
}

/** For a snapshot, the numbered build. */
function exactVersionOf({ file, version }: LockedArtifact): string {
  return file?.coordinates.split("@")[0].split(":").at(-1) ?? version;
}

function printDifferences(client: CommandHost, previous: MavenLock, next: MavenLock): void {
  for (const key of [...new Set(Object.keys({ ...previous.artifacts, ...next.artifacts }))].sort()) {
    const [before, after] = [previous, next].map(({ artifacts }) => artifacts[key] && exactVersionOf(artifacts[key]));
    if (before === undefined) client.printNote(`Added ${key} ${after}`);
    else if (after === undefined) client.printNote(`Removed ${key} ${before}`);
    else if (before !== after) client.printNote(`Changed ${key} ${before} -> ${after}`);
  }
}

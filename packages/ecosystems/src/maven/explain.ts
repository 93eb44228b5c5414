// `bk maven info` and `bk maven why`.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import type { Client } from "../hooks.ts";
import { fetchAll, notFound } from "./artifacts.ts";
import { withMaven } from "./bridge.ts";
import { readLockedGraph } from "./check.ts";
import { formatCoordinates, isRange, matchesWildcard, parseCoordinates, pathOf, sourcesOf } from "./coordinates.ts";
import { checksum } from "./files.ts";
import { MANIFEST, readManifest } from "./manifest.ts";
import { chooseRepository, readRepositories, useRepositories } from "./repositories.ts";

/** The shape is that of Highlands' `--mvn`, with more fields. It works outside a project too. */
export async function printInfo(client: Client, text: string, repo: string | undefined): Promise<void> {
  const coordinates = parseCoordinates(text);
  const { group, name, version, classifier } = coordinates;
  if (version === "" || isRange(version)) throw new UserError(`\`${text}\` needs one version`);
  const root = client.isInProject() ? client.projectRoot() : client.workingDirectory();
  const known = existsSync(join(root, MANIFEST)) ? readManifest(root).repositories : readRepositories(undefined);
  const chosen = repo === undefined ? known : [chooseRepository(repo, known)];

  const files = await withMaven(client, root, async (maven) => {
    const parts = [coordinates, sourcesOf(coordinates)];
    for (const [id, url] of await useRepositories(maven, chosen)) {
      const fetched = await fetchAll(
        maven,
        parts.map((part) => ({ coordinates: part, repositories: [id] })),
      );
      const failure = fetched.find((each) => each.failure)?.failure;
      if (failure) throw new UserError(`cannot fetch ${text}`, { detail: failure });
      const [jar, sources] = fetched.map(
        ({ path, version: found = version }, index) =>
          path && describeFile(`${url}/${pathOf({ ...parts[index], version: found })}`, path),
      );
      if (jar) return { jar, sources: sources ?? null };
    }
    throw new UserError(notFound({ coordinates, repositories: chosen.map(({ id }) => id) }));
  });
  const names = { coords: formatCoordinates(coordinates), groupId: group, artifactId: name, version };
  client.printLine(JSON.stringify({ ...names, classifier: classifier || undefined, ...files }, null, 2));
}

function describeFile(uri: string, path: string): object {
  const bytes = readFileSync(path);
  return { uri, sha1: checksum(bytes, "sha1"), sha256: checksum(bytes), size: bytes.length };
}

export function printWhy(client: Client, query: string): void {
  const graph = readLockedGraph(client);
  // Any version finds the artifact, since the question may be why it has another.
  const parts = query.split("@")[0].split(":");
  const pattern = parts.length === 1 ? `*:${parts[0]}` : parts.slice(0, 2).join(":");
  const matches = (coordinates: string): boolean => matchesWildcard(pattern, groupAndName(coordinates));
  const namesOf = (key: string): string[] => [
    key,
    ...graph.asksFor(key).flatMap(({ edge }) => edge.relocatedFrom ?? []),
  ];

  const present = graph.keys
    .filter((key) => namesOf(key).some(matches) || graph.artifact(key).target === query)
    .flatMap((key) => [
      `${graph.show(key)} is ${graph.artifact(key).target}`,
      ...graph.asksFor(key).map((ask) => graph.showAsk(ask)),
    ]);
  const omissions = graph.keys.flatMap((key) => (graph.artifact(key).omitted ?? []).map((each) => ({ key, ...each })));
  const absent = omissions
    .filter(({ coordinates }) => matches(coordinates))
    .flatMap(({ key, coordinates, reason }) => [
      `${coordinates} is left out: ${reason}`,
      `${graph.showPathTo(key)} -> ${coordinates}`,
    ]);
  if (present.length + absent.length === 0) {
    const known = [...graph.keys, ...omissions.map(({ coordinates }) => coordinates)].map(groupAndName);
    const candidates = parts.length === 1 ? known.map((name) => name.split(":")[1]) : known;
    throw new UserError(`nothing in the lock is called \`${query}\``, {
      remedy: didYouMean(parts.slice(0, 2).join(":"), candidates) ?? "`bk maven tree` lists everything",
    });
  }
  for (const line of [...present, ...absent]) client.printLine(line);
}

function groupAndName(coordinates: string): string {
  return coordinates.split(/[:@]/, 2).join(":");
}

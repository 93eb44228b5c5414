// `bk maven info`, `bk maven why` and `bk maven tree`: what the lock file says, for people.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import type { CommandHost } from "../hooks.ts";
import { fetchAll, notFound } from "./artifacts.ts";
import { withMaven } from "./bridge.ts";
import { readLockedGraph } from "./changes.ts";
import { formatCoordinates, isRange, matchesWildcard, parseCoordinates, pathOf, sourcesOf } from "./coordinates.ts";
import type { DependencyGraph } from "./graph.ts";
import { checksum } from "./local-files.ts";
import type { LockedEdge } from "./lock-file.ts";
import { MANIFEST, readManifest } from "./manifest.ts";
import { chooseRepository, readRepositories, useRepositories } from "./repositories.ts";

/** The shape is that of Highlands' `--mvn`, with more fields. It works outside a project too. */
export async function printInfo(client: CommandHost, text: string, repo: string | undefined): Promise<void> {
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

export function printWhy(client: CommandHost, query: string): void {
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

export function printTree(client: CommandHost, asDot: boolean): void {
  const graph = readLockedGraph(client);
  for (const line of asDot ? dotLines(graph) : textLines(graph)) client.printLine(line);
}

/** An artifact's dependencies are shown once, at its shallowest occurrence. */
function textLines(graph: DependencyGraph): string[] {
  const lines: string[] = [];
  const visit = (edges: readonly LockedEdge[], omitted: readonly string[], indent: string): void => {
    const branch = (index: number): string => indent + (index === edges.length + omitted.length - 1 ? "└─ " : "├─ ");
    for (const [index, edge] of edges.entries()) {
      const { dependencies, omitted: left = [] } = graph.artifact(edge.artifact);
      const isExpandedHere = graph.asksFor(edge.artifact)[0].edge === edge;
      const winner = graph.hasLost(edge) && graph.winningAsk(edge.artifact);
      const askedBy = winner ? `, asked for by ${graph.show(winner.asker)}` : "";
      const elsewhere = !isExpandedHere && dependencies.length > 0 ? " (*)" : "";
      lines.push(branch(index) + graph.showEdge(edge, askedBy) + elsewhere);
      if (!isExpandedHere) continue;
      const leftOut = left.map(({ coordinates, reason }) => `${coordinates} (left out: ${reason})`);
      visit(dependencies, leftOut, indent + (branch(index).endsWith("└─ ") ? "   " : "│  "));
    }
    for (const [index, line] of omitted.entries()) lines.push(branch(edges.length + index) + line);
  };
  for (const { target, dependencies, internal } of graph.lock.libraries) {
    lines.push(internal ? `${target} (internal)` : target);
    visit(dependencies, [], "");
  }
  if (lines.some((line) => line.endsWith(" (*)"))) lines.push("", "(*) Its dependencies are shown elsewhere.");
  return lines;
}

function dotLines(graph: DependencyGraph): string[] {
  const id = (asker: string): string => JSON.stringify(graph.show(asker));
  const edges = graph.keys.flatMap((key) =>
    graph.asksFor(key).map(({ asker, edge }) => {
      const notes = graph.notesOn(edge);
      const label = [`asked for ${edge.relocatedFrom ?? edge.asked}`, ...notes].join("\n");
      const lost = edge.asked === graph.artifact(key).version ? "" : ", color=red";
      const properties = ` [label=${JSON.stringify(label)}${lost}${edge.runtime ? ", style=dashed" : ""}]`;
      return `  ${id(asker)} -> ${id(key)}${notes.length > 0 ? properties : ""};`;
    }),
  );
  const libraries = graph.lock.libraries.map(({ target }) => `  ${id(target)} [style=bold];`);
  return ["digraph maven {", "  rankdir=LR;", "  node [shape=box];", ...libraries, ...edges, "}"];
}

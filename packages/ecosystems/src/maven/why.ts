// `bk maven why`.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { Client } from "../hooks.ts";
import { readLockedGraph } from "./check.ts";
import { matchesWildcard } from "./coordinates.ts";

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

// The repositories that `maven.toml` names, and how Maven is told of them.

import { didYouMean, type Place, UserError } from "@bk/diagnostics";
import type { Maven } from "./bridge.ts";
import { checksum, mavenCache } from "./local-files.ts";
import type { TomlValue } from "./toml-values.ts";

export interface MavenRepository {
  readonly id: string;
  /** Absent for `central`, whose address Maven knows. */
  readonly url?: string;
}

/** In the order in which they are tried. */
export type MavenRepositories = readonly MavenRepository[];

const CENTRAL = "central";

export function readRepositories(table: TomlValue | undefined): MavenRepositories {
  const entries = table?.entries() ?? [];
  const declared = entries.flatMap((entry): MavenRepository[] => {
    const id = entry.name;
    if (id === CENTRAL && typeof entry.content === "boolean") return entry.content ? [{ id }] : [];
    if (!/^[\w.-]+$/.test(id)) throw new UserError(`\`${id}\` is not an id of a repository`, { place: entry.keyPlace });
    return [{ id, url: checkUrl(entry.string(), entry.place) }];
  });
  return entries.some(({ name }) => name === CENTRAL) ? declared : [...declared, { id: CENTRAL }];
}

/** `text` is an id or a URL. */
export function chooseRepository(text: string, known: MavenRepositories, place?: Place): MavenRepository {
  if (text.includes(":")) {
    const url = checkUrl(text, place);
    const id = `${new URL(url).hostname.replace(/[^\w.-]/g, "") || "folder"}-${checksum(url).slice(0, 6)}`;
    return known.find((each) => each.url === url) ?? { id, url };
  }
  const repository = known.find(({ id }) => id === text);
  if (repository) return repository;
  const ids = known.map(({ id }) => id);
  const advice = text === "jcenter" ? "JCenter has closed; most of it is in `central`" : didYouMean(text, ids);
  throw new UserError(`there is no repository \`${text}\``, {
    place,
    remedy: advice ?? "give its URL, or add it to [repositories]",
  });
}

function checkUrl(text: string, place: Place | undefined): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.username || url?.password || url?.search) {
    throw new UserError("a repository's URL goes into the lock, so it cannot hold credentials or a query", {
      place: place && { file: place.file, line: place.line },
      remedy: "put them in a <server> of ~/.m2/settings.xml, under the repository's id",
    });
  }
  if (url && ["https:", "http:", "file:"].includes(url.protocol)) return url.href.replace(/\/+$/, "");
  throw new UserError(`\`${text}\` is not an https, http or file URL`, { place });
}

/** Returns their URLs by id. */
export async function useRepositories(maven: Maven, repositories: MavenRepositories): Promise<Map<string, string>> {
  const urls = new Map<string, string>();
  for (const { id, url } of repositories) urls.set(id, url ?? (await maven.ask<string>("central")));
  // Maven remembers only the id of the repository that a file came from, and other projects use the same ids.
  const local = mavenCache(maven.client, "repository", JSON.stringify([...urls].sort()));
  await maven.ask("repositories", local, ...[...urls].flat());
  return urls;
}

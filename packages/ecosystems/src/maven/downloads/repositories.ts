// The repositories in which a `mvn:` URL is looked for, as the rule and the buckconfig name them.

import { UserError } from "@bk/diagnostics";
import type { ConfigKeys, DownloadContext, LocateDownload } from "../../hooks.ts";

export interface DownloadRepository {
  /** The id that Maven's settings refer to. Empty if it has none. */
  readonly id: string;
  readonly url: string;
}

export const MAVEN_CONFIG_KEYS: ConfigKeys = {
  wholeSections: ["maven_repositories"],
  bySection: { download: ["maven_repo"], http: ["maven_repo", "maven_repo_override"] },
};

/** Maven's settings are not an input of the action: they choose the server, but the checksum fixes the content. */
export const locateInMaven: LocateDownload = (path, given, context) => {
  const repositories = chooseRepositories(path, given, context);
  return async () => (await import("./sources.ts")).mavenSources(path, repositories, context);
};

function chooseRepositories(
  path: string,
  given: ReadonlyMap<string, string>,
  context: DownloadContext,
): DownloadRepository[] {
  const repository = (id: string, url: string): DownloadRepository => ({ id, url: url.replace(/\/+$/, "") });
  const named = [...context.section("maven_repositories")].map(([id, { value }]) => repository(id, value));
  const defaults = ["download", "http"].flatMap((section) => context.setting(section, "maven_repo") || []);
  const configured = [...named, ...defaults.map((url) => repository("central", url))].filter(({ url }) => url !== "");
  const identify = (url: string): DownloadRepository => {
    const unnamed = repository("", url);
    return configured.find((each) => each.url === unnamed.url) ?? unnamed;
  };

  const override = context.setting("http", "maven_repo_override");
  if (override) return [identify(override)];
  if (given.size > 0) {
    return [...given].map(([id, url]) =>
      id === "" ? identify(url) : (named.find((each) => each.id === id && each.url !== "") ?? repository(id, url)),
    );
  }
  if (configured.length > 0) return configured;
  throw new UserError(`the \`mvn:\` URL of ${path} names no repository`, {
    remedy: "set `[download] maven_repo` in .buckconfig to the URL of one, or list several in `[maven_repositories]`",
  });
}

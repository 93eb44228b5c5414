// The repositories in which a `mvn:` URL is looked for, as the rule and the buckconfig name them.

import { UserError } from "@bk/diagnostics";
import type { DownloadAction } from "../../../analysis/action.ts";
import type { Attempt } from "../attempt.ts";

export interface MavenRepository {
  /** What Maven's settings know it by. Empty if it has none. */
  readonly id: string;
  readonly url: string;
}

export function chooseRepositories(
  { ctx, action, services }: Attempt<DownloadAction>,
  given: ReadonlyMap<string, string>,
): MavenRepository[] {
  const repository = (id: string, url: string): MavenRepository => ({ id, url: url.replace(/\/+$/, "") });
  const named = [...services.section(ctx, "maven_repositories")].map(([id, { value }]) => repository(id, value));
  const defaults = ["download", "http"].flatMap((section) => services.setting(ctx, section, "maven_repo") || []);
  const configured = [...named, ...defaults.map((url) => repository("central", url))].filter(({ url }) => url !== "");
  const identify = (url: string): MavenRepository => {
    const unnamed = repository("", url);
    return configured.find((each) => each.url === unnamed.url) ?? unnamed;
  };

  const override = services.setting(ctx, "http", "maven_repo_override");
  if (override) return [identify(override)];
  if (given.size > 0) {
    return [...given].map(([id, url]) =>
      id === "" ? identify(url) : (named.find((each) => each.id === id && each.url !== "") ?? repository(id, url)),
    );
  }
  if (configured.length > 0) return configured;
  throw new UserError(`the \`mvn:\` URL of ${action.url} names no repository`, {
    remedy: "set `[download] maven_repo` in .buckconfig to the URL of one, or list several in `[maven_repositories]`",
  });
}

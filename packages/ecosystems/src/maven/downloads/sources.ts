// Applies the mirrors, credentials and proxies of Maven's settings to a download, by Maven's rules.

import { TransientUserError } from "@bk/diagnostics";
import { basicAuthorization, type DownloadSource, type SourceProxy } from "@bk/network/download-source.ts";
import { addressOf } from "@bk/network/proxies.ts";
import type { DownloadContext } from "../../hooks.ts";
import type { DownloadRepository } from "./repositories.ts";
import { MavenSettings, passwordOf, type SettingsElement } from "./settings.ts";

/** In the order to try them. A string says why a repository cannot be used. */
export function* mavenSources(
  path: string,
  repositories: readonly DownloadRepository[],
  context: DownloadContext,
): Iterable<DownloadSource | string> {
  const settings = new MavenSettings(context);
  const mirrors = settings.entries("mirrors", "mirror").filter(hasUsualLayout);
  const proxies = proxiesOf(settings);
  const tried = new Set<SettingsElement>();
  for (const declared of repositories) {
    const repository = { id: declared.id, url: addressInProfile(settings, declared.id) || declared.url };
    const mirror = mirrorOf(repository, mirrors);
    if (mirror && tried.has(mirror)) continue;
    if (mirror) tried.add(mirror);
    const [id, base] = mirror ? [mirror.text("id"), mirror.text("url")] : [repository.id, repository.url];
    const isDiverted = base !== declared.url || proxies.length > 0;
    const label = isDiverted ? `${path} from ${mirror ? "the mirror" : "the repository"} \`${id}\`` : undefined;
    if (mirror?.isTrue("blocked"))
      yield `cannot download ${path}: the mirror \`${id}\` of Maven's settings blocks its repository`;
    else {
      const url = `${base.replace(/\/+$/, "")}/${path}`;
      yield { url, label, headers: headersFor(id, settings), proxies, allowsFile: true };
    }
  }
}

/** An active profile may give a repository another address. The last one decides. */
function addressInProfile(settings: MavenSettings, id: string): string | undefined {
  const activeIds = settings.all("activeProfiles", "activeProfile").map((each) => each.text());
  return settings
    .entries("profiles", "profile")
    .filter((profile) => activeIds.includes(profile.text("id")) || profile.isTrue("activation", "activeByDefault"))
    .flatMap((profile) => profile.all("repositories", "repository"))
    .findLast((repository) => id !== "" && repository.text("id") === id)
    ?.text("url");
}

/** A mirror may be for other kinds of repository alone, such as Eclipse's `p2`. */
function hasUsualLayout(mirror: SettingsElement): boolean {
  return isMirrored({ id: "default", url: "" }, mirror.text("mirrorOfLayouts") || "*");
}

function mirrorOf(repository: DownloadRepository, mirrors: readonly SettingsElement[]): SettingsElement | undefined {
  return (
    mirrors.find((mirror) => repository.id !== "" && mirror.text("mirrorOf") === repository.id) ??
    mirrors.find((mirror) => isMirrored(repository, mirror.text("mirrorOf")))
  );
}

function isMirrored({ id, url }: DownloadRepository, patterns: string): boolean {
  const { protocol = "", hostname = "" } = URL.canParse(url) ? new URL(url) : {};
  const isExternal = protocol !== "file:" && hostname !== "localhost" && hostname !== "127.0.0.1";
  const wildcards = [
    "*",
    ...(isExternal ? ["external:*"] : []),
    ...(isExternal && protocol === "http:" ? ["external:http:*"] : []),
  ];
  const listed = patterns.split(",");
  const named = id === "" ? undefined : listed.find((pattern) => pattern === id || pattern === `!${id}`);
  return named === undefined ? listed.some((pattern) => wildcards.includes(pattern)) : named === id;
}

function headersFor(id: string, settings: MavenSettings): Record<string, string> {
  const server = settings.entries("servers", "server").findLast((each) => id !== "" && each.text("id") === id);
  if (!server) return {};
  const extra = server.all("configuration", "httpHeaders", "property");
  return {
    ...loginOf(server, settings),
    ...Object.fromEntries(extra.map((header) => [header.text("name").toLowerCase(), header.text("value")])),
  };
}

function loginOf(entry: SettingsElement, settings: MavenSettings): { authorization?: string } {
  const user = entry.text("username");
  return user === "" ? {} : basicAuthorization(`${user}:${passwordOf(entry, settings)}`);
}

/** An http proxy is also the fallback for https. */
function proxiesOf(settings: MavenSettings): SourceProxy[] {
  const active = settings
    .entries("proxies", "proxy")
    .filter((proxy) => proxy.text("active") === "" || proxy.isTrue("active"));
  const proxies = active.map((proxy): SourceProxy => {
    const url = `http://${proxy.text("host")}:${proxy.text("port") || 8080}`;
    if (!URL.canParse(url)) {
      throw new TransientUserError(`the proxy \`${proxy.text("id")}\` of Maven's settings has no valid host and port`);
    }
    const hosts = proxy
      .text("nonProxyHosts")
      .replace(/[^\w|*]/g, "\\$&")
      .replaceAll("*", ".*");
    const protocol = `${proxy.text("protocol").toLowerCase() || "http"}:`;
    const user = proxy.text("username");
    const login = user === "" ? undefined : { user, password: passwordOf(proxy, settings) };
    const server = {
      ...addressOf(new URL(url)),
      name: "the proxy of Maven's settings",
      scheme: "http",
      login,
    } as const;
    return { protocol, server, except: new RegExp(`^(${hosts})$`, "i") };
  });
  const forHttp = proxies.filter(({ protocol }) => protocol === "http:");
  return [...proxies, ...forHttp.map((proxy) => ({ ...proxy, protocol: "https:" }))];
}

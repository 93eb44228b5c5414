// Chooses the proxy for a URL from the environment, as curl does.

import { BlockList, isIP } from "node:net";
import { unescape as unescapeUrl } from "node:querystring";
import { domainToASCII } from "node:url";
import { NetworkFailure } from "./failure.ts";

export type ProcessEnv = Readonly<Record<string, string | undefined>>;

export interface HostAndPort {
  /** An IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
}

const SCHEMES = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"] as const;

export interface ProxyServer extends HostAndPort {
  /** What messages call it. */
  readonly name: string;
  readonly scheme: (typeof SCHEMES)[number];
  readonly login?: { readonly user: string; readonly password: string };
}

export function addressOf({ hostname, port, protocol }: URL): HostAndPort {
  return { host: withoutBrackets(hostname), port: Number(port || (protocol === "https:" ? 443 : 80)) };
}

export function namesAnyProxy(env: ProcessEnv): boolean {
  return findVariable(env, "http_proxy", "https_proxy", "all_proxy") !== undefined;
}

/** A variable that plays no part for this URL may hold anything. */
export function proxyFor(url: URL, env: ProcessEnv): ProxyServer | undefined {
  const variable = findVariable(env, `${url.protocol.slice(0, -1)}_proxy`, "all_proxy");
  if (!variable || isExempt(addressOf(url), findVariable(env, "no_proxy")?.value ?? "")) return undefined;
  return parseProxy(variable.value, `the proxy of ${variable.name}`);
}

function findVariable(env: ProcessEnv, ...names: string[]): { name: string; value: string } | undefined {
  const spellings = names.flatMap((name) => [name, name.toUpperCase()]);
  return spellings.map((name) => ({ name, value: env[name]?.trim() ?? "" })).find(({ value }) => value !== "");
}

/** `[SCHEME://][USER[:PASSWORD]@]HOST[:PORT][/]` */
function parseProxy(text: string, name: string): ProxyServer {
  const [, written = "http", rest] = /^(?:(\w+):\/\/)?(.*)$/s.exec(text) ?? [];
  const wanted = written.toLowerCase().replace(/^socks$/, "socks4");
  const scheme = SCHEMES.find((each) => each === wanted);
  if (!scheme) throw new NetworkFailure(`${name} has none of the schemes ${SCHEMES.join(", ")}`, { isFinal: true });
  // Under `http:`, the parser would drop the port 80.
  const url = URL.parse(`proxy://${rest}`);
  if (!url?.hostname) throw new NetworkFailure(`${name} is not a URL`, { isFinal: true });
  const login = { user: unescapeUrl(url.username), password: unescapeUrl(url.password) };
  const port = Number(url.port || (scheme === "https" ? 443 : 1080));
  return { name, scheme, host: withoutBrackets(url.hostname), port, ...((login.user || login.password) && { login }) };
}

/** Besides curl's forms, it takes `*.example.org` and `HOST:PORT`, as many other programs do. */
function isExempt({ host, port }: HostAndPort, list: string): boolean {
  return list.split(/[\s,]+/).some((entry) => {
    const [, name = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
    if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
    return name === "*" || (isIP(host) ? isInRange(host, name) : isInDomain(host, name));
  });
}

/** `range` is an address, or one with the length of a prefix. */
function isInRange(address: string, range: string): boolean {
  const version = isIP(address);
  const [family, width] = version === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const [start, bits = `${width}`] = withoutBrackets(range).split("/");
  if (isIP(start) !== version || !/^\d+$/.test(bits) || Number(bits) > width) return false;
  const addresses = new BlockList();
  addresses.addSubnet(start, Number(bits), family);
  return addresses.check(address, family);
}

function isInDomain(host: string, pattern: string): boolean {
  const domain = pattern.includes("/") ? "" : domainToASCII(pattern.replace(/^\*?\.?|\.$/g, ""));
  return domain !== "" && `.${host.replace(/\.$/, "")}`.endsWith(`.${domain}`);
}

function withoutBrackets(host: string): string {
  return host.replace(/[[\]]/g, "");
}

// Where a file is downloaded from, and with which credentials.

import type { ProxyServer } from "./proxies.ts";

/** A place to download from. All but `url` come from a package manager's settings, which no message may quote. */
export interface DownloadSource {
  readonly url: string;
  /** What messages call it instead of its URL. */
  readonly label?: string;
  /** They are sent to the origin of `url` alone. */
  readonly headers?: Readonly<Record<string, string>>;
  /** The first that fits a request takes it, before those of the environment. */
  readonly proxies?: readonly SourceProxy[];
  /** `url` may be a `file:` URL. */
  readonly allowsFile?: boolean;
}

export interface SourceProxy {
  /** Of the requests that it takes, such as `https:`. */
  readonly protocol: string;
  readonly server: ProxyServer;
  /** Matches the hosts that it does not take. */
  readonly except: RegExp;
}

/** `pair` is `USER:PASSWORD`. */
export function basicAuthorization(pair: string): { authorization: string } {
  return { authorization: `Basic ${Buffer.from(pair).toString("base64")}` };
}

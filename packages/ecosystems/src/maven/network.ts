// Gives Maven the proxies and the certificate authorities of the environment, which Java ignores.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { contextTrusting, readAuthorities } from "@bk/network/authorities.ts";
import { namesAnyProxy } from "@bk/network/proxies.ts";
import type { Client } from "../hooks.ts";

const CONNECT_TIMEOUT_MS = 15_000;

export interface MavenNetwork {
  /** For `Network.java`. */
  readonly env: Readonly<Record<string, string>>;
  close(): void;
}

export async function openNetwork(client: Client, scratch: string): Promise<MavenNetwork> {
  const authorities = readAuthorities(process.env, process.cwd(), (message) => client.warn({ message }));
  const file = join(scratch, "authorities.pem");
  // Java does not know OpenSSL's own form, `TRUSTED CERTIFICATE`.
  writeFileSync(file, authorities.filter((text) => text.startsWith("-----BEGIN CERTIFICATE")).join("\n"));
  if (!namesAnyProxy(process.env)) return { env: { BK_AUTHORITIES: file, BK_RELAY: "" }, close: () => {} };
  const { startRelay } = await import("@bk/network/relay.ts");
  const { port, password, close } = await startRelay(process.env, {
    connectTimeoutMs: CONNECT_TIMEOUT_MS,
    // Maven has a limit of its own.
    readTimeoutMs: 0,
    trust: () => contextTrusting(authorities),
  });
  return { env: { BK_AUTHORITIES: file, BK_RELAY: `${port} ${password}` }, close };
}

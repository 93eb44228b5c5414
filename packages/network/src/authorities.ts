// The certificate authorities that a command trusts: those of the system, and those that its environment names.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { SecureContext } from "node:tls";
import type { ProcessEnv } from "./proxies.ts";

/** Of Debian and Alpine, Fedora, SUSE, and macOS and the BSDs. */
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];
const FILE_VARIABLES = ["SSL_CERT_FILE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"];
const CERTIFICATE = /-----BEGIN (TRUSTED )?CERTIFICATE-----[^-]+-----END \1CERTIFICATE-----/g;

/** In PEM. A file that cannot be used gets a warning, since the server may not need it. */
export function readAuthorities(
  env: ProcessEnv,
  cwd: string,
  warn: (message: string) => void,
  moreVariables: readonly string[] = [],
): string[] {
  const read = (source: string, path: string, reader: (path: string) => string[]): string[] => {
    try {
      const found = reader(resolve(cwd, path));
      if (found.length === 0) warn(`${source} names ${path}, which holds no certificate in PEM`);
      return found;
    } catch (error) {
      warn(`${source} names ${path}, which cannot be read (${(error as NodeJS.ErrnoException).code})`);
      return [];
    }
  };
  const system = SYSTEM_BUNDLES.find((path) => existsSync(path));
  const folders = env.SSL_CERT_DIR?.split(":").filter(Boolean) ?? [];
  return [
    ...new Set([
      ...FILE_VARIABLES.concat(moreVariables).flatMap((name) => (env[name] ? read(name, env[name], readBundle) : [])),
      ...folders.flatMap((path) => read("SSL_CERT_DIR", path, readFolder)),
      ...(system ? read("the system", system, readBundle) : []),
    ]),
  ];
}

function readBundle(path: string): string[] {
  return readFileSync(path, "latin1").match(CERTIFICATE) ?? [];
}

function readFolder(path: string): string[] {
  return readdirSync(path).flatMap((name) => {
    try {
      return readBundle(join(path, name));
    } catch {
      // Such folders also hold folders, private keys and stale links.
      return [];
    }
  });
}

/** Parsing the certificates takes tens of milliseconds, and a build may have thousands of downloads. */
let latest: { readonly text: string; readonly context: SecureContext } | undefined;

/** Listing Node's built-in authorities explicitly leaves out any that this process's own environment added. */
export function contextTrusting(authorities: readonly string[]): SecureContext {
  const text = authorities.join("\n");
  if (latest?.text !== text) {
    // Not imported, since every daemon loads this file and few need TLS.
    const { createSecureContext, rootCertificates } = process.getBuiltinModule("node:tls");
    // As with curl, an intermediate authority that is listed needs no root.
    const context = createSecureContext({ ca: [...authorities, ...rootCertificates], allowPartialTrustChain: true });
    latest = { text, context };
  }
  return latest.context;
}

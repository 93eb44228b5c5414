// `bk maven` reaches repositories by the proxies and certificate authorities of its environment.

import assert from "node:assert/strict";
import http from "node:http";
import https from "node:https";
import { test } from "node:test";
import { mavenProject, serveRepository } from "../support/maven.js";
import { createCertificate, listen, NO_NETWORK_SETTINGS, socksProxy } from "../support/network.js";
import { needs } from "../support/project.js";

test("locking obeys all_proxy, no_proxy and SSL_CERT_FILE", needs("java", "javac", "mvn", "openssl"), async () => {
  const repository = await serveRepository();
  repository.add("t:lib:1");
  const certificate = createCertificate();
  const secure = await listen(
    https.createServer(certificate, (...exchange) => repository.server.emit("request", ...exchange)),
  );
  const empty = () => listen(http.createServer((_, response) => response.writeHead(404).end()));
  const [plain, exempt, socks] = [await empty(), await empty(), await socksProxy()];
  const manifest = `[repositories]
central = false
exempt = "http://${exempt.host}"
plain = "http://${plain.host}"
secure = "https://${secure.host}"
[libraries]
lib = "t:lib:1"
`;
  const project = mavenProject({ "maven.toml": manifest }, { env: NO_NETWORK_SETTINGS });
  const env = {
    all_proxy: `socks5://me:right@${socks.host}`,
    no_proxy: exempt.host,
    SSL_CERT_FILE: certificate.path,
  };
  await project.bk("maven", "lock", { env });
  assert.match(project.read("maven.lock.json"), /t:lib/);
  assert.deepEqual(new Set(socks.seen), new Set([`5 ${plain.host}`, `5 ${secure.host}`]));
});

// Downloads through proxies, with a private certificate authority, and from servers that set limits.

import assert from "node:assert/strict";
import { hash } from "node:crypto";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { test } from "node:test";
import { createCertificate, httpProxy, listen, NO_NETWORK_SETTINGS, socksProxy } from "../support/network.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";

const project = createPreludeProject({}, { env: NO_NETWORK_SETTINGS });
const echoPath = ({ url }, response) => response.end(url);
const origin = await listen(http.createServer(echoPath));
let count = 0;

/** Each file holds its own path, so none comes from the cache. */
function declare(base, attributes = "") {
  const path = `/${count++}`;
  project.write({
    BUCK: `http_file(name = "f", urls = ["${base}${path}"], sha256 = "${hash("sha256", path)}", ${attributes})`,
  });
  return path;
}

async function assertArrives(base, env, ...flags) {
  const path = declare(base);
  assert.equal(project.read(await project.output("//:f", ...flags, { env })), path);
}

async function assertFailsAtOnce(base, env, message, attributes) {
  declare(base, attributes);
  const { stderr } = await project.fails("build", "//:f", { env });
  assert.match(stderr, message);
  assert.doesNotMatch(stderr, /trying again|hunter/);
}

test("each client's own authorities count, and a certificate error is final", needs("openssl"), async () => {
  const certificate = createCertificate();
  project.write({ "ca/own.pem": `\ufeff# ours\r\n${certificate.cert.replaceAll("\n", "\r\n")}` });
  const { host, port } = await listen(https.createServer(certificate, echoPath));
  const base = `https://${host}`;
  const trusting = { NODE_EXTRA_CA_CERTS: project.path("ca/own.pem") };
  // This command starts the daemon.
  await assertArrives(base, { ...trusting, NODE_TLS_REJECT_UNAUTHORIZED: "0" });
  await assertFailsAtOnce(
    base,
    { SSL_CERT_FILE: "no.pem" },
    /no.pem, which cannot be read.*is not trusted: self.signed/s,
  );
  await assertFailsAtOnce(`https://localhost:${port}`, trusting, /is not trusted: it is for another name/);
  await assertArrives(base, { SSL_CERT_DIR: "ca" });

  const proxy = await httpProxy(https.createServer(certificate));
  await assertArrives(base, { CURL_CA_BUNDLE: "ca/own.pem", HTTPS_PROXY: `https://me:a%40b@${proxy.host}/` });
  const socks = await socksProxy();
  await assertArrives(base, { SSL_CERT_FILE: "ca/own.pem", all_proxy: `socks5://${socks.host}` });
  assert.deepEqual([...proxy.seen, ...socks.seen], [`CONNECT ${host} me:a@b`, `5 ${host}`]);
});

test("SOCKS gets a name or an address, as its scheme says", async () => {
  const { host, seen } = await socksProxy();
  const named = `localhost:${origin.port}`;
  await assertArrives(`http://${named}`, { ALL_PROXY: `socks5h://me:right@${host}` });
  await assertArrives(`http://${named}`, { http_proxy: `socks5://${host}` });
  await assertArrives(`http://${named}`, { http_proxy: `socks4a://${host}` });
  await assertArrives(`http://${named}`, { http_proxy: `socks4://${host}` });
  assert.deepEqual(seen, [`5 ${named}`, `5 ${origin.host}`, `4 ${named}`, `4 ${origin.host}`]);
  await assertFailsAtOnce(`http://${named}`, { all_proxy: `socks5://me:hunter2@${host}` }, /Authentication failed/);
});

test("a proxy that allows no tunnel forwards plain requests, and its refusal of https is final", async () => {
  const { host, seen } = await httpProxy(http.createServer(), "HTTP/1.1 403 Forbidden\r\n\r\n");
  await assertArrives(`http://${origin.host}`, { http_proxy: `me:pass@${host}` });
  assert.equal(seen[1], `GET http://${origin.host}/${count - 1} me:pass`);
  await assertFailsAtOnce(`https://${origin.host}`, { all_proxy: `me:hunter2@${host}` }, /all_proxy answered 403/);
});

test("a proxy that is silent or hangs up costs an attempt", async () => {
  const proxy = await httpProxy();
  const [silent, rude] = [(socket) => socket.resume(), (socket) => socket.destroy()];
  const troubles = [silent, rude, rude];
  const front = await listen(
    net.createServer((socket) =>
      troubles.length > 0 ? troubles.shift()(socket) : proxy.server.emit("connection", socket),
    ),
  );
  declare(`http://${origin.host}`);
  const env = { http_proxy: front.host };
  const { stderr } = await project.bk("build", "//:f", "-c", "http.connect_timeout_ms=800", { env });
  assert.match(stderr, /timed out after 800 ms connecting through the proxy of http_proxy.*again in 500 ms/s);
});

test("Retry-After is obeyed, in seconds or as a date, up to a limit", async () => {
  const date = (seconds) => new Date(seconds * 1000).toUTCString();
  const waits = [{ date: date(1e9), "retry-after": date(1e9 + 1) }, { "retry-after": "3600" }];
  const { host } = await listen(http.createServer((_, response) => response.writeHead(429, waits.shift()).end()));
  declare(`http://${host}`);
  assert.match((await project.fails("build", "//:f")).stderr, /again in 1000 ms.*a wait of 3600 s/s);
});

test("a body stops at the declared size, whether or not its length is announced", async () => {
  const headers = [{ "content-length": 9000 }, {}];
  const endless = (_, response) => response.writeHead(200, headers.shift()).write("x".repeat(11));
  const { host } = await listen(http.createServer(endless));
  await assertFailsAtOnce(`http://${host}`, {}, /it has 9000 bytes, but the rule expects 10/, "size_bytes = 10");
  await assertFailsAtOnce(`http://${host}`, {}, /it has at least 11 bytes/, "size_bytes = 10");
});

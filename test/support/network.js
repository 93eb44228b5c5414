// Proxies and certificates for tests. Whatever name a proxy is asked for, it connects only to loopback.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import { after } from "node:test";
import { temporaryDirectory } from "./project.js";

const PROXIES = ["http_proxy", "https_proxy", "all_proxy", "no_proxy"].flatMap((name) => [name, name.toUpperCase()]);
const AUTHORITIES = ["SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"];
export const NO_NETWORK_SETTINGS = Object.fromEntries([...PROXIES, ...AUTHORITIES].map((name) => [name, ""]));

export async function listen(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { server, port, host: `127.0.0.1:${port}` };
}

/** Self-signed, for 127.0.0.1. */
export function createCertificate() {
  const cwd = temporaryDirectory();
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test
    -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert`;
  execFileSync("openssl", args.split(/\s+/), { cwd, stdio: "pipe" });
  const read = (name) => fs.readFileSync(join(cwd, name), "utf8");
  return { key: read("key"), cert: read("cert"), path: join(cwd, "cert") };
}

function splice(socket, port) {
  const upstream = net.connect(port, "127.0.0.1").on("error", () => socket.destroy());
  socket.on("error", () => upstream.destroy());
  socket.pipe(upstream).pipe(socket);
}

/** With a `refusal`, that is its answer to CONNECT. */
export async function httpProxy(server = http.createServer(), refusal = undefined) {
  const seen = [];
  const note = ({ method, url, headers }) =>
    seen.push(`${method} ${url} ${atob(headers["proxy-authorization"]?.slice("Basic ".length) ?? "")}`.trim());
  server.on("connect", (request, socket) => {
    note(request);
    if (refusal) return socket.end(refusal);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    splice(socket, Number(request.url.split(":").at(-1)));
  });
  server.on("request", (request, response) => {
    note(request);
    const { port, pathname: path } = new URL(request.url);
    http.get({ host: "127.0.0.1", port, path }, (answer) => answer.pipe(response.writeHead(answer.statusCode)));
  });
  return { ...(await listen(server)), seen };
}

/** Versions 4, 4a and 5. A password, if there is one, must be `right`. */
export async function socksProxy() {
  const seen = [];
  const server = net.createServer(async (socket) => {
    const next = async () => (await once(socket, "data"))[0];
    const accept = (version, host, port, reply) => {
      seen.push(`${version} ${host}:${port}`);
      socket.write(Buffer.from(reply));
      splice(socket, port);
    };
    const hello = await next();
    if (hello[0] === 4) {
      const name = hello.toString("latin1", 8).split("\0")[1];
      return accept(4, name || hello.subarray(4, 8).join("."), hello.readUInt16BE(2), [0, 90, 0, 0, 0, 0, 0, 0]);
    }
    const hasLogin = hello.includes(2, 2);
    socket.write(Buffer.of(5, hasLogin ? 2 : 0));
    if (hasLogin) {
      if (!`${await next()}`.endsWith("right")) return socket.end(Buffer.of(1, 1));
      socket.write(Buffer.of(1, 0));
    }
    const asked = await next();
    const host = asked[3] === 1 ? asked.subarray(4, 8).join(".") : `${asked.subarray(5, -2)}`;
    accept(5, host, asked.readUInt16BE(asked.length - 2), [5, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
  });
  return { ...(await listen(server)), seen };
}

// An HTTP/2 proxy in front of a server, as clusters have: it ends TLS, checks credentials, and can break streams.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http2 from "node:http2";
import { join } from "node:path";
import { after } from "node:test";

const GRPC = { ":status": 200, "content-type": "application/grpc" };
const UNAVAILABLE = 14;
const closers = [];
after(() => {
  for (const close of closers) close();
});

/**
 * `tls` holds options of `createSecureServer`. Set `gateway.intercept` to a function of a call's method name and
 * headers, which may return:
 * - `{ code, message }` to answer with that status,
 * - `{ dropsAfterAnswer: true }` to reset the stream after the first part of the server's answer.
 * `gateway.calls` lists the names of the methods that were called.
 */
export async function startGateway(upstreamPort, tls) {
  const server = tls ? http2.createSecureServer(tls) : http2.createServer();
  const gateway = { calls: [], intercept: () => undefined };
  server.on("session", (session) => {
    const upstream = http2.connect(`http://127.0.0.1:${upstreamPort}`).on("error", () => session.destroy());
    session.on("close", () => upstream.destroy()).on("error", () => {});
    session.on("stream", (stream, headers) => {
      const method = headers[":path"].split("/").pop();
      gateway.calls.push(method);
      stream.on("error", () => {});
      const { code, message = "", dropsAfterAnswer } = gateway.intercept(method, headers) ?? {};
      if (code === undefined) relay(stream, upstream.request({ ...headers, ":scheme": "http" }), dropsAfterAnswer);
      else stream.resume().respond({ ...GRPC, "grpc-status": code, "grpc-message": message }, { endStream: true });
    });
    closers.push(() => session.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  closers.push(() => server.close());
  return Object.assign(gateway, { url: `${tls ? "grpcs://localhost" : "grpc://127.0.0.1"}:${server.address().port}` });
}

function relay(stream, request, dropsAfterAnswer) {
  let trailers = { "grpc-status": UNAVAILABLE };
  stream.pipe(request).on("error", () => {});
  stream.on("close", () => request.close(http2.constants.NGHTTP2_CANCEL));
  stream.on("wantTrailers", () => stream.sendTrailers(trailers));
  request.on("trailers", (received) => (trailers = received));
  request.on("response", (headers) => {
    const endStream = "grpc-status" in headers;
    if (!stream.destroyed) stream.respond(headers, { endStream, waitForTrailers: !endStream });
  });
  request.on("data", (chunk) => {
    if (!stream.destroyed) stream.write(chunk, () => dropsAfterAnswer && stream.destroy(new Error("dropped")));
  });
  request.on("end", () => stream.end());
}

/** Writes `ca.pem`, and `server.pem` and `client.pem`, which it signs and which hold their keys. */
export function makeCertificates(directory) {
  const request = (name, ...more) => {
    const files = ["-keyout", `${name}.key`, "-out", `${name}.pem`];
    const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"];
    execFileSync("openssl", ["req", "-x509", ...key, ...files, "-subj", `/CN=${name}`, ...more], {
      cwd: directory,
      stdio: "pipe",
    });
  };
  const read = (name) => fs.readFileSync(join(directory, name), "utf8");
  request("ca");
  for (const name of ["server", "client"]) {
    request(name, "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=DNS:localhost");
    fs.appendFileSync(join(directory, `${name}.pem`), read(`${name}.key`));
  }
  return { ca: read("ca.pem"), cert: read("server.pem"), key: read("server.key") };
}

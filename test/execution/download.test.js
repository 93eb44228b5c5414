// Downloads, against servers on loopback.

import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { after, test } from "node:test";
import { createProject } from "../support/project.js";

const NO_PROXIES = Object.fromEntries(
  ["http_proxy", "https_proxy", "all_proxy", "no_proxy"]
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => [name, ""]),
);
const project = createProject(
  {
    ".buckconfig": "[cells]\nroot = .\n",
    "get.bzl": `
def _get(ctx):
    return [DefaultInfo(default_output = ctx.actions.download_file("out", ctx.attrs.url, is_executable = True, **ctx.attrs.sums))]
get = rule(impl = _get, attrs = {"url": attrs.string(), "sums": attrs.dict(attrs.string(), attrs.string())})`,
  },
  { env: NO_PROXIES },
);

/** Answers the requests in turn. */
async function serve(...answers) {
  const requests = [];
  const server = createServer((request, response) => answers[requests.push(request) - 1](response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => server.close().closeAllConnections());
  return { server, requests, host: `127.0.0.1:${server.address().port}` };
}

const send = (body) => (response) => response.end(body);
const status = (code, headers) => (response) => response.writeHead(code, headers).end();

function declare(url, body, algorithm = "sha256") {
  const sums = JSON.stringify({ [algorithm]: hash(algorithm, body) });
  project.write({ BUCK: `load(":get.bzl", "get")\nget(name = "get", url = "${url}", sums = ${sums})` });
}

test("a download outlasts errors, a cut and a redirect, and is fetched only once", async () => {
  const body = "0123456789".repeat(100_000);
  const cut = (response) =>
    response.writeHead(200, { "content-length": body.length }).write("01", () => response.destroy());
  const { host, requests } = await serve(status(503), cut, status(302, { location: "/moved" }), send(body));
  declare(`http://${host}/file`, body, "sha1");
  const output = await project.output("//:get");
  assert.deepEqual([project.read(output) === body, fs.statSync(output).mode & 0o100], [true, 0o100]);
  declare(`http://${host}/mirror`, body, "sha1");
  await project.bk("build", "//:get");
  assert.deepEqual(
    requests.map(({ method, url }) => `${method} ${url}`),
    ["GET /file", "GET /file", "GET /file", "GET /moved"],
  );
});

test("a wrong checksum and a missing file fail at once", async () => {
  const { host, requests } = await serve(send("forged"), status(404));
  declare(`http://${host}/file`, "genuine");
  const { stderr } = await project.fails("build", "//:get");
  assert.match(stderr, new RegExp(`sha256 is ${hash("sha256", "forged")}, but .* ${hash("sha256", "genuine")}`));
  assert.match((await project.fails("build", "//:get")).stderr, /404 Not Found/);
  assert.equal(requests.length, 2);
});

test("credentials reach their own origin, and neither another nor the log", async () => {
  const other = await serve(status(500), status(403));
  const redirect = status(307, { location: `http://${other.host}/` });
  const first = await serve(redirect, redirect);
  declare(`http://me:hunter%402@${first.host}/file?token=hunter3`, "private");
  const { stderr } = await project.fails("build", "//:get");
  assert.equal(first.requests[0].headers.authorization, `Basic ${btoa("me:hunter@2")}`);
  assert.equal(other.requests[0].headers.authorization, undefined);
  assert.doesNotMatch(stderr + JSON.stringify(await project.log()), /hunter/);
});

test(".netrc gives each host its own entry, and no other origin anything", async () => {
  const NETRC = project.path("netrc");
  const sent = async (netrc, host, user = "") => {
    const other = await serve(status(403));
    const first = await serve(status(302, { location: `http://${host}:${other.server.address().port}/` }));
    declare(`http://${user}${first.host}/file`, "private");
    project.write({ netrc });
    await project.fails("build", "//:get", { env: { NETRC } });
    return [first, other].map(({ requests }) => atob(requests[0].headers.authorization?.slice("Basic ".length) ?? ""));
  };
  const both = "\ufeffmachine localhost login b password 2\r\nmachine 127.0.0.1 login a password 1\r\n";
  assert.deepEqual(await sent(both, "localhost"), ["a:1", "b:2"]);
  assert.deepEqual(await sent(both, "127.0.0.1"), ["a:1", ""]);
  assert.deepEqual(await sent("default login c password 3", "localhost"), ["c:3", ""]);
  const twoUsers = `${both}machine 127.0.0.1 login d password 4`;
  assert.deepEqual(await sent(twoUsers, "127.0.0.1", "d@"), ["d:4", ""]);
  assert.deepEqual(await sent(twoUsers, "127.0.0.1", "e@"), ["e:", ""]);
});

test("a server that goes quiet is given up on and asked again", async () => {
  const { host } = await serve(() => {}, ...Array(4).fill(send("late")));
  declare(`http://${host}/file`, "late");
  const { stderr } = await project.bk("build", "//:get", "-c", "http.read_timeout_ms=100");
  assert.match(stderr, /timed out after 100 ms/);
});

test("each client's proxy variables are honoured", async () => {
  const origin = await serve(send("through"), send("around"), send("without"));
  const proxy = await serve();
  const tunnels = [];
  proxy.server.on("connect", (request, socket) => {
    tunnels.push(request.url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const upstream = connect(origin.server.address().port, "127.0.0.1");
    for (const each of [socket, upstream]) each.on("error", () => {});
    socket.pipe(upstream).pipe(socket);
  });
  for (const [body, env] of [
    ["through", { http_proxy: proxy.host }],
    ["around", { http_proxy: proxy.host, NO_PROXY: "127.0.0.1" }],
    ["without", {}],
  ]) {
    declare(`http://${origin.host}/file`, body);
    assert.equal(project.read(await project.output("//:get", { env })), body);
  }
  assert.deepEqual(tunnels, [origin.host]);
});

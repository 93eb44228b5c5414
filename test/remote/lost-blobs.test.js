// Outputs that were never downloaded, and that the server loses or damages before something needs them.

import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { downloaded, origins, step, stepProject } from "../support/remote.js";
import { startServer } from "./support/server.js";

const RULES = `
def _copy(ctx):
    return [DefaultInfo(ctx.actions.copy_file("copy", ctx.attrs.src))]

copy = rule(impl = _copy, attrs = {"src": attrs.source()})

def _fetch(ctx):
    return [DefaultInfo(ctx.actions.download_file("file", ctx.attrs.url, sha1 = "${hash("sha1", "fetched")}"))]

fetch = rule(impl = _fetch, attrs = {"url": attrs.string()})
`;
let requests = 0;
const origin = createServer((_, response) => response.end("fetched", () => requests++)).listen(0, "127.0.0.1");
await once(origin, "listening");
after(() => origin.close());

const TARGETS = [
  'load(":rules.bzl", "copy", "fetch")\n',
  step("random", 'od -An -N8 -tx8 /dev/urandom > "$0"'),
  'copy(name = "copy", src = ":random")\n',
  step("user", 'cat "$1" > "$0"; printf . >> "$0"', { srcs: [":copy", "version"] }),
  step("fixed", 'echo fixed > "$0"'),
  `fetch(name = "file", url = "http://127.0.0.1:${origin.address().port}/file")\n`,
  step("counted", 'wc -c < "$1" > "$0"', { srcs: [":file"] }),
].join("");

const server = await startServer();
const REMOTE = ["--remote-executor", server.url];
const [project, other] = [1, 2].map(() => stepProject(TARGETS, { "rules.bzl": RULES, version: "1" }));

test("an evicted input of a remote command is made again, even if it comes out differently", async () => {
  const flags = [...REMOTE, "--remote-only"];
  const before = project.read(await project.output("//:user", ...flags));
  server.evict(before.slice(0, -1));
  project.write({ version: "2" });
  const afterwards = project.read(await project.output("//:user", ...flags));
  assert.notEqual(afterwards, before);
  assert.deepEqual(await origins(project), { random: "remote", user: "remote" });
  assert.equal(
    project.read(await project.output("//:user", ...flags)),
    `${project.read(await project.output("//:random", ...flags))}.`,
  );
});

test("when a worker's output stays corrupt on the server, its command runs here", async () => {
  await project.bk("build", "//:fixed", ...REMOTE, "--materializations=none");
  server.corrupt("fixed\n");
  const { stdout, stderr } = await project.bk("build", "//:fixed", ...REMOTE, "--out=-");
  assert.equal(stdout, "fixed\n");
  assert.equal(stderr.match(/^warning: /gm).length, 1, stderr);
});

test("a download is shared, and comes from its origin again once the server has lost it", async () => {
  const CACHE = ["--remote-cache", server.url];
  await project.bk("build", "//:counted", ...CACHE);
  await other.bk("build", "//:counted", ...CACHE);
  assert.deepEqual([requests, (await downloaded(other)).length], [1, 1]);
  server.evict("fetched");
  assert.equal(other.read(await other.output("//:file", ...CACHE)), "fetched");
  assert.equal(requests, 2);
});

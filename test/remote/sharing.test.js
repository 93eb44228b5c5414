// What goes into the remote cache, who gets it back, and what is downloaded.

import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { test } from "node:test";
import { directoryContent, fileContent } from "../../packages/daemon/src/files/content.ts";
import { downloaded, onPlatform, origins, step, stepProject } from "../support/remote.js";
import { startServer } from "./support/server.js";

const RULES = `
def _copy(ctx):
    return [DefaultInfo(ctx.actions.copy_file("copy", ctx.attrs.src))]

copy = rule(impl = _copy, attrs = {"src": attrs.source()})

def _compile(ctx):
    out, listed, tag = ctx.actions.declare_output("out"), ctx.actions.declare_output("deps"), ctx.actions.artifact_tag()
    script = 'cat {0} > "$0"; echo "out: {0}" > "$1"'.format(ctx.attrs.reads)
    command = cmd_args("sh", "-c", script, out.as_output(), tag.tag_artifacts(listed.as_output()))
    ctx.actions.run(cmd_args(command, hidden = tag.tag_artifacts(cmd_args(ctx.attrs.headers))), category = "compile", dep_files = {"h": tag})
    return [DefaultInfo(out)]

compile = rule(impl = _compile, attrs = {"headers": attrs.list(attrs.source()), "reads": attrs.string()})

def _cas(ctx):
    return [DefaultInfo(ctx.actions.cas_artifact("out", ctx.attrs.digest, "", expires_after_timestamp = 0, is_directory = ctx.attrs.dir))]

cas = rule(impl = _cas, attrs = {"digest": attrs.string(), "dir": attrs.bool(default = False)})
`;
const plain = (name, attributes) => step(name, `echo ${name} > "$0"`, attributes);
const digestOf = (text) => `${hash("sha256", text)}:${text.length}`;
const TARGETS = [
  'load(":rules.bzl", "cas", "compile", "copy")\n',
  step("first", 'mkdir -p "$0/d/e"; echo one > "$0/a"; echo two > "$0/d/e/f"; ln -s a "$0/b"; echo careful >&2', {
    dir: true,
    content_based: true,
  }),
  step("second", 'cat "$1/b" "$1/a" > "$0"', { srcs: [":first"] }),
  'copy(name = "copy", src = ":second")\n',
  step("last", 'cat "$@" > "$0"', { srcs: [":copy", "edited.txt"] }),
  step("tool", 'echo "$CC" > "$0"', { shell: "own-shell" }),
  step("scripted", 'gcc-99 > "$0"'),
  step("included", 'cat "$HEADER" > "$0"'),
  step("debugged", 'cat "$1" > "$0"; echo >> "$0"', { srcs: ["input.txt"] }),
  step("flaky", 'test -n "$WORKS" && echo > "$0"'),
  step("stray", 'mkdir "$0"; ln -sr rules.bzl "$0/link"', { dir: true }),
  step("linked", 'mkdir "$0"; ln -sr "$1" "$0/link"', { dir: true, srcs: ["rules.bzl"] }),
  step("absolute", 'mkdir "$0"; ln -s "$PWD/$1" "$0/link"', { dir: true, srcs: ["rules.bzl"] }),
  step("large", 'head -c 1100000 /dev/zero > "$0"', { options: { allow_cache_upload: true } }),
  ...["early", "private", "unread", "silent", "anyway"].map((name) => plain(name)),
  plain("allowed", { options: { allow_cache_upload: true } }),
  plain("forbidden", { options: { allow_cache_upload: false } }),
  plain("uncacheable", { options: { cacheable: false } }),
  'compile(name = "object", headers = ["used.h", "unused.h"], reads = "used.h")\n',
  'compile(name = "forgetful", headers = ["used.h"], reads = "used.h forgotten.h")\n',
  `cas(name = "blob", digest = "${digestOf("early\n")}")\n`,
  `cas(name = "folder", digest = "${directoryContent([{ name: "f", content: fileContent(digestOf("two\n"), false) }]).digest}", dir = True)\n`,
  `cas(name = "absent", digest = "${digestOf("never uploaded")}")\n`,
].join("");
const FILES = {
  "rules.bzl": RULES,
  "edited.txt": "1\n",
  "input.txt": "only an input",
  "used.h": "u",
  "unused.h": "",
  "forgotten.h": "f",
};

const server = await startServer();
const REMOTE = ["--remote-cache", server.url];
const [writer, reader] = [stepProject(TARGETS, FILES), stepProject(TARGETS, FILES)];

/** How the reader gets what the writer has built. */
async function afterWriting(targets, writing = REMOTE, reading = REMOTE) {
  await writer.bk("build", ...targets, ...writing);
  await reader.bk("build", ...targets, ...reading);
  return origins(reader);
}

test("a hit downloads only what was asked for, and shows the command's stderr", async () => {
  assert.match((await writer.bk("build", "//:last", ...REMOTE)).stderr, /3 commands ran, .* uploaded/);
  const uploads = (await writer.bk("log", "what-uploaded", "--format", "json")).stdout.trimEnd().split("\n");
  assert.equal(uploads.filter((line) => JSON.parse(line).bytes_uploaded > 0).length, 3);

  const { stdout, stderr } = await reader.bk("build", "//:last", "--show-simple-output", ...REMOTE);
  assert.match(stderr, /careful/);
  assert.match(stderr, /0 commands ran, 3 from the cache \(3 remote\)/);
  assert.equal(reader.read(stdout.trim()), "one\none\n1\n");
  assert.deepEqual(await downloaded(reader), [stdout.trim()]);
  assert.match((await reader.bk("log", "what-ran", "--format", "json")).stdout, /"executor":"Cache".*"remote":true/);
});

test("a new daemon remembers the hits, and a command that runs here gets its inputs", async () => {
  await reader.bk("kill");
  reader.write({ "edited.txt": "2\n" });
  assert.equal(reader.read(await reader.output("//:last", ...REMOTE)), "one\none\n2\n");
  assert.deepEqual(await origins(reader), { first: "local cache", second: "local cache", last: "local" });
  assert.match((await downloaded(reader)).join(), /^[^,]*\/copy$/);
});

test("without the server, what was never downloaded is built", async () => {
  assert.equal(reader.read(`${await reader.output("//:first")}/b`), "one\n");
  assert.deepEqual(await origins(reader), { first: "local" });
});

test("another program or another action_env gets no hit", async () => {
  const build = async (project, version, CC) => {
    project.write({ [`../${version}/own-shell`]: { executable: `#!/bin/sh\n# ${version}\nexec sh "$@"\n` } });
    const env = { CC, PATH: `${project.path("..", version)}:${process.env.PATH}` };
    await project.bk("build", "//:tool", "-c", "bk.action_env=CC", ...REMOTE, { env });
    return (await origins(project)).tool;
  };
  assert.equal(await build(writer, "v1", "gcc"), "local");
  assert.equal(await build(reader, "v2", "gcc"), "local");
  assert.equal(await build(reader, "v1", "clang"), "local");
  assert.equal(await build(reader, "v1", "gcc"), "remote cache");
});

test("nor does another compiler that only a script names", async () => {
  const build = async (project, version) => {
    project.write({ "../tools/gcc-99": { executable: `#!/bin/sh\necho ${version}\n` } });
    const env = { PATH: `${project.path("../tools")}:${process.env.PATH}` };
    return project.read(await project.output("//:scripted", ...REMOTE, { env }));
  };
  assert.equal(await build(writer, "old"), "old\n");
  assert.equal(await build(reader, "new"), "new\n");
});

test("a machine gets the result of one with the same system header, whichever uploaded last", async () => {
  const env = { HEADER: writer.path("../system.h") };
  for (const [version, origin] of [
    ["old", "local"],
    ["new", "local"],
    ["old", "remote cache"],
    ["new", "remote cache"],
  ]) {
    writer.write({ "../system.h": version });
    const machine = stepProject(TARGETS, FILES, { env });
    assert.equal(machine.read(await machine.output("//:included", ...REMOTE)), version);
    assert.deepEqual(await origins(machine), { included: origin });
  }
});

test("a result from before there was a server is uploaded, and cas_artifact finds its blob", async () => {
  await writer.bk("build", "//:early");
  await writer.bk("build", "//:early", ...REMOTE);
  assert.equal(reader.read(await reader.output("//:blob", ...REMOTE)), "early\n");
  assert.deepEqual(await afterWriting(["//:early"]), { early: "remote cache" });
  assert.equal(reader.read(`${await reader.output("//:folder", ...REMOTE)}/f`), "two\n");
  assert.match((await reader.fails("build", "//:absent", ...REMOTE)).stderr, /remote store does not have `\w+:14`/);
});

test("read-only mode uploads nothing, and --no-remote-cache reads nothing", async () => {
  const readOnly = ["-c", `bk.remote_cache=${server.url}`, "-c", "bk.remote_cache_read_only=true"];
  assert.deepEqual(await afterWriting(["//:private"], readOnly), { private: "local" });
  assert.deepEqual(await afterWriting(["//:unread"], REMOTE, [...REMOTE, "--no-remote-cache"]), { unread: "local" });
});

test("--write-to-cache-anyway uploads results, and --upload-all-actions inputs", async () => {
  const writeOnly = [...REMOTE, "--no-remote-cache", "--write-to-cache-anyway"];
  assert.deepEqual(await afterWriting(["//:anyway"], writeOnly), { anyway: "remote cache" });
  await writer.bk("build", "//:debugged", ...REMOTE, "--upload-all-actions");
  assert.ok(server.holds("only an input"));
});

test("failures, symlinks that are absolute or lead to no input, and what may not be cached are not shared", async () => {
  await writer.fails("build", "//:flaky", ...REMOTE);
  await reader.bk("build", "//:flaky", ...REMOTE, { env: { WORKS: "1" } });
  const kept = await afterWriting(["//:absolute", "//:forbidden", "//:uncacheable"]);
  assert.deepEqual(kept, { absolute: "local", forbidden: "local", uncacheable: "local" });
  assert.deepEqual(await afterWriting(["//:stray", "//:linked"]), { stray: "local", linked: "remote cache" });
});

test("a platform uploads the actions that allow it, up to its size limit", async () => {
  const executor = { local_enabled: true, remote_enabled: false, remote_cache_enabled: true };
  const flags = [
    ...["-c", `buck2_re_client.address=${server.url}`, "-c", "buck2_re_client.tls=false"],
    ...onPlatform({ ...executor, allow_cache_uploads: true, max_cache_upload_mebibytes: 1 }),
  ];
  const got = await afterWriting(["//:allowed", "//:silent", "//:large"], flags, flags);
  assert.deepEqual(got, { allowed: "remote cache", silent: "local", large: "local" });
});

test("dep files work after a hit, and a result that read an undeclared file stays here", async () => {
  reader.write({ "forgotten.h": "other" });
  assert.deepEqual(await afterWriting(["//:object", "//:forgetful"]), { object: "remote cache", forgetful: "local" });
  reader.write({ "unused.h": "new" });
  await reader.bk("build", "//:object", ...REMOTE);
  assert.deepEqual(await origins(reader), { object: "dep files" });
  reader.write({ "used.h": "new" });
  assert.equal(reader.read(await reader.output("//:object", ...REMOTE)), "new");
});

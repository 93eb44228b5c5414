// `tar_file` and `oci_image`, with GNU tar, skopeo and umoci as their readers, and a registry on loopback.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createCipheriv, hash } from "node:crypto";
import fs from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { describe, test } from "node:test";
import { gunzipSync, gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { listen, NO_NETWORK_SETTINGS } from "../support/network.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs, temporaryDirectory } from "../support/project.js";
import { readImage, unpackImage } from "../support/ship.js";

const LONG = `${"long-".repeat(30)}/${"имя".repeat(30)}.txt`;
const project = createPreludeProject(
  {
    PACKAGE: 'package(visibility = ["PUBLIC"])',
    "app/BUCK": 'sh_binary(name = "hello", main = "hello.sh", resources = ["word.txt"])',
    "app/hello.sh": { executable: '#!/bin/sh\ncat "$BUCK_PROJECT_ROOT/word.txt"\n' },
    "app/word.txt": "hello",
  },
  { env: { ...NO_NETWORK_SETTINGS, DOCKER_CONFIG: "", NETRC: "" } },
);

function listing(path) {
  const env = { ...process.env, TZ: "UTC" };
  const text = execFileSync("tar", ["--numeric-owner", "--quoting-style=literal", "-tvf", path], {
    encoding: "utf8",
    env,
  });
  return text
    .trimEnd()
    .split("\n")
    .map((line) => line.replace(/ +\d+ 2000-01-01 00:00/, ""));
}

/** Each call is a target of one package, and must fail with its message. */
async function assertRefused(directory, cases) {
  project.write({
    [`${directory}/BUCK`]: cases.map(([call], at) => call.replace("(", `(name = "t${at}", `)).join("\n"),
  });
  const { stderr } = await project.fails("build", `//${directory}:`, "--keep-going");
  for (const [, message] of cases) assert.match(stderr, message);
}

describe("tar_file", () => {
  test("has a fixed order, time, owner and mode, any name, and symlinks", async () => {
    project.write({
      "tar/z.txt": "z",
      [`tar/tree/${LONG}`]: "long",
      "tar/tree/run": { executable: "run" },
      "tar/tree/inner": { symlink: LONG },
      "tar/tree/outer": { symlink: "../z.txt" },
      "tar/BUCK": `genrule(name = "made", out = "made", cmd = "mkdir -p $OUT/empty && ln -s /no/such/é $OUT/absolute")
tar_file(name = "list", srcs = ["z.txt", "tree", ":made"], out = "list.tgz")
tar_file(name = "dict", prefix = "v1", srcs = {"bin/hi": "//app:hello", "etc/": "z.txt", "/key": "z.txt", ".": ":made"},
    symlinks = {"current": "etc"}, modes = {"key": "0600"}, owners = {"etc": "1000:100"})`,
    });
    const list = await project.output("//tar:list");
    assert.deepEqual(listing(list), [
      "drwxr-xr-x 0/0 made/",
      "lrwxrwxrwx 0/0 made/absolute -> /no/such/é",
      "drwxr-xr-x 0/0 made/empty/",
      "drwxr-xr-x 0/0 tree/",
      `lrwxrwxrwx 0/0 tree/inner -> ${LONG}`,
      `drwxr-xr-x 0/0 tree/${"long-".repeat(30)}/`,
      `-rw-r--r-- 0/0 tree/${LONG}`,
      "-rw-r--r-- 0/0 tree/outer",
      "-rwxr-xr-x 0/0 tree/run",
      "-rw-r--r-- 0/0 z.txt",
    ]);
    const first = fs.readFileSync(list);
    fs.chmodSync(project.path("tar/z.txt"), 0o600);
    fs.utimesSync(project.path("tar/z.txt"), 1e9, 1e9);
    await project.bk("build", "//tar:list", "--no-cache", { env: { TZ: "Pacific/Kiritimati" } });
    assert.deepEqual(fs.readFileSync(list), first);

    const dict = await project.output("//tar:dict");
    const lines = listing(dict);
    for (const line of [
      "-rw------- 0/0 v1/key",
      "-rw-r--r-- 1000/100 v1/etc/z.txt",
      "lrwxrwxrwx 0/0 v1/current -> etc",
      "drwxr-xr-x 0/0 v1/empty/",
    ])
      assert.ok(lines.includes(line), `${line} is not in\n${lines.join("\n")}`);
    const cwd = temporaryDirectory();
    execFileSync("tar", ["-xf", dict], { cwd });
    assert.equal(execFileSync(join(cwd, "v1/bin/hi"), { encoding: "utf8" }), "hello");
  });

  test("compresses any bytes, into one gzip member", async () => {
    const noise = createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(200_000));
    const content = Buffer.concat([noise, Buffer.alloc(17 * 1024 * 1024, "some text "), noise, Buffer.alloc(99_999)]);
    project.write({ "big/big": content, "big/BUCK": 'tar_file(name = "big", srcs = ["big"], compression = "gzip")' });
    const packed = fs.readFileSync(await project.output("//big:big"));
    const tar = gunzipSync(packed);
    assert.ok(tar.subarray(512, 512 + content.length).equals(content));
    assert.equal(packed.readUInt32LE(packed.length - 4), tar.length);
  });

  test("keeps large ids and the mode 0, and no link holds a name or a path of the checkout", async () => {
    const wide = "w".repeat(120);
    project.write({
      [`edge/tree/${wide}/f`]: "f",
      "edge/tree/back": { symlink: `../tree/${wide}` },
      "edge/tree/gone": { symlink: project.path("edge/tree/nothing") },
      "edge/BUCK": `tar_file(name = "t", srcs = {".": "tree"}, modes = {"${wide}/f": "0000"}, owners = {"${wide}/f": "1000660000:7"})`,
    });
    const tar = await project.output("//edge:t");
    assert.deepEqual(listing(tar), [
      `lrwxrwxrwx 0/0 back -> ${wide}`,
      "lrwxrwxrwx 0/0 gone -> nothing",
      `drwxr-xr-x 0/0 ${wide}/`,
      `---------- 1000660000/7 ${wide}/f`,
    ]);
    assert.ok(fs.readFileSync(tar).includes(` path=${wide}/\n`));
  });

  test("names a source that is missing", async () => {
    project.write({ "typo/BUCK": 'tar_file(name = "t", srcs = ["nope.txt"])' });
    const { stderr } = await project.fails("build", "//typo:t");
    assert.match(stderr, /`root\/\/typo:t`: the source file `nope.txt` does not exist/);
  });

  test("says what clashes, and what it cannot take", async () => {
    project.write({ "clash/a": "a", "clash/b": "b" });
    await assertRefused("clash", [
      ['tar_file(srcs = {"x": "a", "/x": "b"})', /two things would be at `x`: clash\/a and clash\/b/],
      ['tar_file(srcs = {"y": "a", "y/z": "b"})', /two things would be at `y`: clash\/a and a directory for clash\/b/],
      ['tar_file(srcs = ["a"], symlinks = {"a": "b"})', /at `a`: clash\/a and a link to b/],
      ['tar_file(srcs = {"../up": "a"})', /the path `..\/up` may not have `..`/],
      ['tar_file(srcs = ["a"], modes = {"b": "0600"})', /`modes` names `b`, but nothing is packed/],
      ['tar_file(modes = {"a": "rwx"})', /the mode of `a` is `rwx`/],
      ['tar_file(owners = {"a": "root"})', /the owner of `a` is `root`/],
      ['tar_file(out = "a.tar.xz")', /plain \(.tar\) or compressed with gzip/],
    ]);
  });
});

/** `blobs` has all the parts of an image, by digest. */
function blobStore() {
  const blobs = new Map();
  const add = (mediaType, content) => {
    const bytes = Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify({ ...content, mediaType }));
    const digest = `sha256:${hash("sha256", bytes)}`;
    blobs.set(digest, bytes);
    return { mediaType, digest, size: bytes.length };
  };
  return { blobs, add };
}

function tarOf(headers) {
  const archive = pack();
  for (const header of headers) archive.entry(header, header.type ? undefined : "");
  archive.finalize();
  return buffer(archive);
}

/** A base in OCI's format, whose second layer removes links of the first. Most directories have no entry. */
async function makeLayeredBase() {
  const { blobs, add } = blobStore();
  const link = (name, linkname) => ({ name, type: "symlink", linkname });
  const lower = await tarOf([
    { name: "home/me/", type: "directory", mode: 0o700, pax: { uid: "1000660000" } },
    { name: "usr/lib/c" },
    link("lib", "usr/lib"),
    link("gone/link", "/usr"),
    link("hidden/link", "/usr"),
  ]);
  const upper = await tarOf([{ name: ".wh.gone" }, { name: "hidden/.wh..wh..opq" }]);
  // As in podman's zstd:chunked: several frames, and one to skip.
  const frames = [lower.subarray(0, 700), lower.subarray(700)].map((input) => execFileSync("zstd", { input }));
  const layers = [
    add(
      "application/vnd.oci.image.layer.v1.tar+zstd",
      Buffer.concat([...frames, Buffer.from("502a4d18020000007b7d", "hex")]),
    ),
    add("application/vnd.oci.image.layer.v1.tar", upper),
  ];
  const rootfs = { type: "layers", diff_ids: [lower, upper].map((tar) => `sha256:${hash("sha256", tar)}`) };
  const manifests = ["v3", undefined].map((variant) => {
    const platform = { os: "linux", architecture: "amd64", variant };
    const config = add("application/vnd.oci.image.config.v1+json", { ...platform, rootfs });
    return { ...add("application/vnd.oci.image.manifest.v1+json", { schemaVersion: 2, config, layers }), platform };
  });
  return { blobs, index: add("application/vnd.oci.image.index.v1+json", { schemaVersion: 2, manifests }) };
}

/** A base in Docker's format, with an index of two platforms. */
async function makeBase() {
  const { blobs, add } = blobStore();
  const image = async (architecture, hasShell) => {
    const archive = pack();
    for (const name of ["usr/", "usr/bin/"]) archive.entry({ name, type: "directory" });
    archive.entry({ name: "./tmp/", type: "directory", mode: 0o1777 });
    archive.entry({ name: "bin", type: "symlink", linkname: "usr/bin" });
    archive.entry({ name: hasShell ? "usr/bin/sh" : "usr/bin/other" }, architecture);
    archive.finalize();
    const tar = await buffer(archive);
    const platform = { os: "linux", architecture };
    const config = add("application/vnd.docker.container.image.v1+json", {
      ...platform,
      config: { Env: ["PATH=/bin", "MODE=base"], Cmd: ["sh"], Labels: { from: "base" } },
      rootfs: { type: "layers", diff_ids: [`sha256:${hash("sha256", tar)}`] },
    });
    const layers = [add("application/vnd.docker.image.rootfs.diff.tar.gzip", gzipSync(tar))];
    return {
      ...add("application/vnd.docker.distribution.manifest.v2+json", { schemaVersion: 2, config, layers }),
      platform,
    };
  };
  const manifests = [await image("s390x", false), await image("amd64", true)];
  const index = add("application/vnd.docker.distribution.manifest.list.v2+json", { schemaVersion: 2, manifests });
  return { blobs, index, manifests };
}

/** Anyone gets a token for `open`, and `me:secret` for `closed`. Blobs come from another server, which takes no login. */
async function serveRegistry(blobs) {
  const storage = await listen(
    http.createServer(({ url, headers }, response) =>
      response.writeHead(headers.authorization ? 400 : 200).end(blobs.get(url.slice(1))),
    ),
  );
  const registry = await listen(
    http.createServer(({ url, headers }, response) => {
      const { pathname, searchParams } = new URL(url, "http://registry");
      if (pathname === "/token") {
        const scope = searchParams.get("scope");
        const isLetIn =
          searchParams.get("service") === "a, b" &&
          (scope.includes("open") || headers.authorization === `Basic ${btoa("me:secret")}`);
        return response.writeHead(isLetIn ? 200 : 401).end(JSON.stringify({ token: btoa(scope) }));
      }
      const [, name, kind, digest] = /^\/v2\/(.*)\/(manifests|blobs)\/(.*)$/.exec(pathname);
      const scope = `repository:${name}:pull`;
      if (headers.authorization !== `Bearer ${btoa(scope)}`)
        return response
          .writeHead(401, {
            "www-authenticate": `Bearer realm="http://${registry.host}/token",service="a, b",scope="${scope}"`,
          })
          .end();
      if (kind === "blobs") return response.writeHead(307, { location: `http://${storage.host}/${digest}` }).end();
      const isAccepted = blobs.has(digest) && headers.accept.includes(JSON.parse(blobs.get(digest)).mediaType);
      response.writeHead(isAccepted ? 200 : 404).end(blobs.get(digest));
    }),
  );
  return registry.host;
}

const base = await makeBase();
const host = await serveRegistry(base.blobs);
const layoutFiles = (directory, blobs = base.blobs, index = base.index) => ({
  [`${directory}/index.json`]: JSON.stringify({ schemaVersion: 2, manifests: [index] }),
  ...Object.fromEntries(
    Array.from(blobs, ([digest, bytes]) => [`${directory}/blobs/${digest.replace(":", "/")}`, bytes]),
  ),
});

describe("oci_image", needs("skopeo", "umoci"), () => {
  const SETTINGS = `program = "//app:hello", platform = "linux/amd64", srcs = {"/bin/tool": "a", "tmp/a": "a"}, third_party_srcs = {"opt/b": "b"},
    env = {"MODE": "$own"}, image_labels = {"by": "bk"}, ports = [80, "53/udp"], user = "1:2", tag = "v1"`;
  project.write({
    ...layoutFiles("image/layout"),
    "image/a": "a",
    "image/b": "b",
    "image/BUCK": `oci_image(name = "local", base = "layout", ${SETTINGS})
oci_image(name = "pulled", base = "${host}/open/base:1@${base.index.digest}", ${SETTINGS})
oci_image(name = "above", base = ":local", platform = "linux/amd64", cmd = ["--flag"])
oci_image(name = "shell-less", base = "${host}/closed@${base.index.digest}", platform = "linux/s390x", program = "//app:hello")`,
  });

  test("adds to its base, and leaves the base's links and modes alone", async () => {
    const layout = await project.output("//image:local");
    const { config, layers } = readImage(layout);
    assert.deepEqual(config.config, {
      Entrypoint: ["/app/hello"],
      Env: ["PATH=/bin", "MODE=$own"],
      ExposedPorts: { "53/udp": {}, "80/tcp": {} },
      Labels: { by: "bk", from: "base" },
      User: "1:2",
    });
    assert.equal(layers[1], "opt/\nopt/b\n");
    const root = unpackImage(layout, "v1");
    assert.equal(execFileSync(join(root, "app/hello"), { encoding: "utf8" }), "hello");
    assert.equal(fs.readlinkSync(join(root, "bin")), "usr/bin");
    assert.deepEqual(fs.readdirSync(join(root, "usr/bin")), ["sh", "tool"]);
    assert.equal(fs.statSync(join(root, "tmp")).mode & 0o7777, 0o1777);

    const inspected = execFileSync("skopeo", ["inspect", `oci-archive:${await project.output("//image:local[tar]")}`]);
    assert.equal(`${JSON.parse(inspected).Digest}\n`, project.read(await project.output("//image:local[digest]")));
    const above = readImage(await project.output("//image:above"));
    assert.deepEqual([above.layers.length, above.config.config], [3, { ...config.config, Cmd: ["--flag"] }]);
  });

  test("a base from a registry gives the same image, and an edit makes only one layer again", async () => {
    const digestOf = async (name) => readImage(await project.output(`//image:${name}`)).descriptor.digest;
    assert.equal(await digestOf("pulled"), await digestOf("local"));
    project.write({ "image/a": "edited" });
    await project.bk("build", "//image:pulled");
    assert.deepEqual((await project.ran()).commands.sort(), [
      "root//image:pulled oci_image",
      "root//image:pulled oci_layer",
    ]);
  });

  test("a registry gets Docker's login, and a base without a shell gets the program's command", async () => {
    assert.match(
      (await project.fails("build", "//image:shell-less")).stderr,
      /401 Unauthorized: it needs `docker login`/,
    );
    const settings = temporaryDirectory();
    fs.writeFileSync(join(settings, "config.json"), JSON.stringify({ auths: { [host]: { auth: btoa("me:secret") } } }));
    const { config } = readImage(await project.output("//image:shell-less", { env: { DOCKER_CONFIG: settings } }));
    assert.equal(config.architecture, "s390x");
    assert.deepEqual(config.config.Entrypoint, ["/app/hello.files/hello.sh"]);
    assert.ok(config.config.Env.includes("BUCK_PROJECT_ROOT=/app/hello.files"));
  });

  test("takes any form of Docker's login, and never the default of .netrc", async () => {
    const home = temporaryDirectory();
    const auth = btoa("me:secret").replace(/.{4}/g, "$&\n");
    fs.writeFileSync(join(home, "netrc"), "default login me password secret\n");
    const logins = [
      {},
      { [`http://${host}/v2/`]: {}, [host]: { username: "me", password: "secret" } },
      { [host]: { auth } },
    ];
    for (const [at, auths] of logins.entries()) {
      // A manifest that is not in the cache.
      const manifest = Buffer.from(base.blobs.get(base.manifests[1].digest) + " ".repeat(at + 1));
      const digest = `sha256:${hash("sha256", manifest)}`;
      base.blobs.set(digest, manifest);
      fs.writeFileSync(join(home, "config.json"), JSON.stringify({ auths }));
      project.write({
        "login/BUCK": `oci_image(name = "i", base = "${host}/closed@${digest}", platform = "linux/amd64")`,
      });
      const env = { DOCKER_CONFIG: home, NETRC: join(home, "netrc") };
      if (at > 0) await project.bk("build", "//login:i", { env });
      else assert.match((await project.fails("build", "//login:i", { env })).stderr, /it needs `docker login`/);
    }
  });

  test(
    "reads a base of zstd and plain layers with whiteouts, and chooses the usual variant",
    needs("zstd"),
    async () => {
      const { blobs, index } = await makeLayeredBase();
      for (const [digest, bytes] of blobs) base.blobs.set(digest, bytes);
      const settings = `platform = "linux/amd64", program = "//app:hello", owners = {"/": "5:5"}, modes = {"lib/own": "0700"},
      srcs = {"home/me/a": "a", "lib/own/a": "a", "gone/link/a": "a", "hidden/link/a": "a"},
      third_party_srcs = {"lib/own/b": "a"}, symlinks = {"lib/hello": "../app/hello"}`;
      project.write({
        ...layoutFiles("layered/layout", blobs, index),
        "layered/a": "a",
        "layered/BUCK": `oci_image(name = "local", base = "layout", ${settings})
oci_image(name = "pulled", base = "${host}/open@${index.digest}", ${settings})`,
      });
      const { descriptor, manifest, config, blob } = readImage(await project.output("//layered:local"));
      assert.equal(config.variant, undefined);
      assert.equal(manifest.layers[0].mediaType, "application/vnd.oci.image.layer.v1.tar+zstd");
      assert.deepEqual(
        listing(blob(manifest.layers[3])).filter((line) => !line.includes(" app/")),
        [
          "drwxr-xr-x 5/5 gone/",
          "drwxr-xr-x 5/5 gone/link/",
          "-rw-r--r-- 5/5 gone/link/a",
          "drwxr-xr-x 0/0 hidden/",
          "drwxr-xr-x 5/5 hidden/link/",
          "-rw-r--r-- 5/5 hidden/link/a",
          "drwxr-xr-x 0/0 home/",
          "drwx------ 1000660000/0 home/me/",
          "-rw-r--r-- 5/5 home/me/a",
          "drwxr-xr-x 0/0 usr/",
          "drwxr-xr-x 0/0 usr/lib/",
          "lrwxrwxrwx 5/5 usr/lib/hello -> ../../app/hello",
          "drwx------ 5/5 usr/lib/own/",
          "-rw-r--r-- 5/5 usr/lib/own/a",
        ],
      );
      assert.equal(readImage(await project.output("//layered:pulled")).descriptor.digest, descriptor.digest);
    },
  );

  test("refuses a base that is damaged, unpinned or for another platform", async () => {
    const { digest } = JSON.parse(base.blobs.get(base.manifests[1].digest)).layers[0];
    const wrong = `sha256:${"0".repeat(64)}`;
    base.blobs.set(wrong, base.blobs.get(base.index.digest));
    project.write({
      ...layoutFiles("bad/layout", new Map(base.blobs).set(digest, "other")),
      ...layoutFiles("bad/good"),
      "bad/empty/a": "",
    });
    await assertRefused("bad", [
      [
        'oci_image(base = "layout", platform = "linux/amd64")',
        /bad\/layout\/blobs\/sha256\/\w+ of the base is damaged/,
      ],
      [`oci_image(base = "${host}/open@${wrong}")`, /its sha256 is \w+, but the rule expects 0{64}/],
      [
        'oci_image(base = "layout", platform = "linux/arm/v7")',
        /no image for linux\/arm\/v7; it has linux\/s390x, linux\/amd64/,
      ],
      [
        `oci_image(base = "${host}/open@${base.index.digest}", platform = "linux/riscv64")`,
        /no image for linux\/riscv64; it has/,
      ],
      [`oci_image(base = "${host}/open:latest")`, /neither a directory nor a reference by digest/],
      [`oci_image(base = "http://${host}@${base.index.digest}")`, /a host and a slash must follow `http:\/\/`/],
      ["oci_image(ports = [65536])", /`ports` has `65536`/],
      [
        'oci_image(base = "good", platform = "linux/amd64", srcs = {"bin/y": "empty/a"}, third_party_srcs = {"usr/bin/y": "good/index.json"})',
        /two things would be at `usr\/bin\/y`/,
      ],
      ['oci_image(base = "empty")', /bad\/empty is no OCI layout/],
      ['oci_image(base = "good", base_tag = "v2")', /the base has no tag `v2`/],
      [
        'oci_image(base = "good", platform = "linux/amd64", srcs = {"tmp": "empty/a"})',
        /would replace the base's directory \/tmp/,
      ],
      ['oci_image(srcs = {"x": "empty/a"}, third_party_srcs = {"x": "good/index.json"})', /two things would be at `x`/],
    ]);
  });
});

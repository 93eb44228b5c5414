// Downloads, unpacking and zip_file, with a server on loopback.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { unzipSync, zipSync } from "fflate";
import { pack } from "tar-stream";
import { createPreludeProject } from "../support/prelude.js";
import { createProject, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";

const served = new Map();
const server = createServer(({ url }, response) =>
  response.writeHead(served.has(url) ? 200 : 404).end(served.get(url)),
);
await once(server.listen(0, "127.0.0.1"), "listening");
after(() => server.close());
const ORIGIN = `http://127.0.0.1:${server.address().port}`;
const env = { no_proxy: "127.0.0.1" };
const project = createPreludeProject({}, { env });

/** Serves the bytes, and returns the attributes that download them. */
function serve(name, bytes) {
  served.set(`/${name}`, bytes);
  return `urls = ["${ORIGIN}/${name}"], sha256 = "${hash("sha256", bytes)}"`;
}

function tarOf(entries) {
  const tar = pack();
  for (const { content, ...header } of entries) tar.entry(header, content);
  tar.finalize();
  return buffer(tar);
}

const symlink = (name, linkname) => ({ name, type: "symlink", linkname });
const zipLink = (target) => [Buffer.from(target), { os: 3, attrs: 0o120777 << 16 }];

function listing(directory) {
  return fs.readdirSync(directory, { recursive: true }).sort();
}

test("archives that real tools wrote are unpacked", needs("tar", "gzip", "bzip2", "xz", "zstd", "zip"), async () => {
  const source = temporaryDirectory();
  const longName = `${"long".repeat(40)} é.txt`;
  const large = Array.from({ length: 20_000 }, (_, index) => hash("sha1", `${index}`)).join("\n");
  fs.mkdirSync(join(source, "pkg/bin"), { recursive: true });
  fs.writeFileSync(join(source, "pkg", longName), large);
  const shell = (command) => execFileSync("sh", ["-ec", command], { cwd: source, maxBuffer: 1e8 });
  shell(
    "echo echo hi > pkg/bin/tool; chmod +x pkg/bin/tool; ln pkg/bin/tool pkg/hard; ln -s bin/tool pkg/soft; touch pkg/x.log other",
  );
  const archives = { zip: shell("zip -qry a.zip pkg other; cat a.zip") };
  for (const filter of ["cat", "gzip", "bzip2", "xz", "zstd"])
    archives[filter] = shell(`tar c ./pkg other | ${filter}`);
  const rule = ([name, bytes]) =>
    `http_archive(name = "${name}", ${serve(name, bytes)}, strip_prefix = "pkg/", excludes = ["\\\\.log$"])`;
  project.write({ "formats/BUCK": Object.entries(archives).map(rule).join("\n") });

  const outputs = Object.values(await project.json("build", "//formats:", "--show-full-json-output"));
  assert.equal(outputs.length, 6);
  for (const out of outputs) {
    assert.deepEqual(listing(out), ["bin", "bin/tool", "hard", longName, "soft"], out);
    assert.ok(project.read(join(out, longName)) === large, out);
    assert.equal(fs.readlinkSync(join(out, "soft")), "bin/tool");
    assert.ok(fs.statSync(join(out, "hard")).mode & 0o100, out);
  }
});

test("an archive that is damaged or leads outside its output is refused", async () => {
  const outside = temporaryDirectory();
  const file = (name) => ({ name, content: "text" });
  const whole = gzipSync(await tarOf([{ name: "a", content: hash("sha512", "a").repeat(100) }]));
  const cases = [
    [await tarOf([file("a/../../up")]), /`a\/..\/..\/up` leads outside/],
    [await tarOf([file(`${outside}/absolute`)]), /absolute` leads outside/],
    [
      await tarOf([symlink("away", outside), file("away/through")]),
      /`away\/through` lies behind a link that leaves the output/,
    ],
    [await tarOf([symlink("absolute", outside)]), /`absolute` links to/],
    [await tarOf([symlink("late", "d/top/.."), symlink("d/top", "..")]), /`late` links to/],
    [await tarOf([symlink("here", "."), symlink("here/up", "..")]), /`here\/up` links to/],
    [await tarOf([symlink("loop", "loop")]), /`loop` links to/],
    [
      await tarOf([{ name: "hard", type: "link", linkname: "../BUCK" }]),
      /`hard` is a hard link to `..\/BUCK`, which is not/,
    ],
    [await tarOf([file("full/a"), file("full")]), /`full` has the same path as a directory/],
    [await tarOf([file("plain"), file("plain/a")]), /`plain\/a` lies below a file/],
    [await tarOf([{ name: "pipe", type: "fifo" }]), /`pipe` is not a file/],
    [zipSync({ "..\\zipped": Buffer.from("text") }), /`..\/zipped` leads outside/],
    [zipSync({ ziplink: zipLink("../x") }), /`ziplink` links to/],
    [whole.subarray(0, -30), /cannot read .* unexpected end/],
    [await tarOf([file("pkg-2/a")]), /nothing under the strip_prefix `pkg-1`; at its top it has: pkg-2/, "pkg-1"],
  ];
  const rule = ([bytes, , prefix = ""], at) =>
    `http_archive(name = "n${at}", ${serve(`bad${at}`, bytes)}, strip_prefix = "${prefix}")`;
  project.write({ "bad/BUCK": cases.map(rule).join("\n") });
  const { stderr } = await project.fails("build", "//bad:", "--keep-going");
  for (const [, message] of cases) assert.match(stderr, message);
  assert.deepEqual(listing(outside), []);
  const left = listing(project.path("buck-out")).filter((path) => /\/bad\/__n\d+__\/(?!__)/.test(path));
  assert.deepEqual(left, []);
});

test("files come from the first mirror that has them right, and from Maven coordinates", async () => {
  served.set("/wrong", "other bytes");
  served.set("/repo/org/example/lib/1.0/lib-1.0-extra.jar", "jar");
  const zip = zipSync({ "in/side.txt": Buffer.from("zipped") });
  served.set("/exploded", zip);
  const mirrored = serve("tool", "echo -n tool").replace("[", `["${ORIGIN}/missing", "${ORIGIN}/wrong", `);
  project.write({
    "get/BUCK": `
http_file(name = "tool", executable = True, ${mirrored})
remote_file(name = "jar", url = "mvn:${ORIGIN}/repo:org.example:lib:jar:extra:1.0", sha1 = "${hash("sha1", "jar")}")
remote_file(name = "zip", url = "${ORIGIN}/exploded", type = "exploded_zip", sha256 = "${hash("sha256", zip)}")
genrule(name = "all", out = "o", cmd = "($(exe :tool); cat $(location :jar) $(location :zip)/in/side.txt) > $OUT")
`,
  });
  const { stdout, stderr } = await project.bk("build", "//get:all", "--show-simple-output");
  assert.equal(project.read(stdout.trim()), "tooljarzipped");
  assert.match(stderr, /missing: the server answered 404.*wrong: its sha256 is/s);

  project.edit("get/BUCK", `mvn:${ORIGIN}/repo:`, "mvn:");
  assert.match((await project.fails("build", "//get:jar")).stderr, /names no repository.*`\[download\] maven_repo`/s);
  assert.equal(project.read(await project.output("//get:jar", "-c", `http.maven_repo=${ORIGIN}/repo`)), "jar");
});

test("zip_file keeps the symlinks of a zip or a tar", async () => {
  project.write({
    "links/a.zip": zipSync({ a: zipLink("one") }),
    "links/b.tar": await tarOf([symlink("b", "two")]),
    "links/BUCK": 'zip_file(name = "links", zip_srcs = ["a.zip", "b.tar"])',
  });
  const { a, b } = unzipSync(fs.readFileSync(await project.output("//links:links")));
  assert.deepEqual([`${Buffer.from(a)}`, `${Buffer.from(b)}`], ["one", "two"]);
});

test("zip_file merges files and zips, and gives the same bytes at any time and place", needs("unzip"), async () => {
  project.write({
    "zip/a.txt": "new",
    "zip/dir/é.sh": { executable: "script" },
    "zip/old.zip": zipSync({ "a.txt": Buffer.from("old"), "kept.txt": Buffer.from("kept"), "x.tmp": Buffer.from("") }),
    "zip/BUCK": `
filegroup(name = "group", srcs = ["a.txt"], copy = False)
zip_file(name = "all", srcs = ["a.txt", "dir/é.sh", ":group"], zip_srcs = ["old.zip"], entries_to_exclude = [".*[.]tmp"])
zip_file(name = "strict", srcs = ["a.txt"], zip_srcs = ["old.zip"], on_duplicate_entry = "fail")
`,
  });
  const path = await project.output("//zip:all");
  const first = fs.readFileSync(path);
  const texts = Object.entries(unzipSync(first)).map(([name, bytes]) => `${name}=${Buffer.from(bytes)}`);
  assert.deepEqual(texts, ["a.txt=new", "kept.txt=kept", "dir/é.sh=script", "group/=", "group/a.txt=new"]);
  assert.match(execFileSync("unzip", ["-Z", path], { encoding: "utf8" }), /-rwxr-xr-x.*dir\//);
  execFileSync("unzip", ["-tq", path]);

  fs.utimesSync(project.path("zip/a.txt"), 1e9, 1e9);
  fs.chmodSync(project.path("zip/a.txt"), 0o600);
  await project.bk("build", "//zip:all", "--no-cache", { env: { TZ: "Pacific/Kiritimati" } });
  assert.deepEqual((await project.ran()).commands, ["root//zip:all zip"]);
  assert.deepEqual(fs.readFileSync(path), first);
  assert.match((await project.fails("build", "//zip:strict")).stderr, /two entries are named `a.txt`/);
});

test("examples/hermetic-toolchain builds with a downloaded compiler, and with neither it nor node on PATH", async () => {
  const machine = `${process.platform}-${process.arch}`;
  const content = fs.readFileSync(join(REPOSITORY, "node_modules/@esbuild", machine, "bin/esbuild"));
  const archive = await tarOf([{ name: "package/bin/esbuild", mode: 0o755, content }]);
  const bin = temporaryDirectory();
  fs.symlinkSync(execFileSync("sh", ["-c", "command -v realpath"], { encoding: "utf8" }).trim(), join(bin, "realpath"));
  const example = createProject({}, { from: join(REPOSITORY, "examples/hermetic-toolchain"), env });
  const declared = example.read("toolchains/BUCK");
  served.set(`/@esbuild/${machine}/-/${machine}-${/VERSION = "(.*)"/.exec(declared)[1]}.tgz`, archive);
  example.edit("toolchains/BUCK", new RegExp(`"${machine}": "(.*)"`).exec(declared)[1], hash("sha256", archive));

  const bundle = await example.output("//:app", "-c", `npm.registry=${ORIGIN}`, { env: { PATH: bin } });
  assert.equal(execFileSync(process.execPath, [bundle], { encoding: "utf8" }), "Hello, hermetic world!\n");
});

test("the prelude in bk's tarball has its helpers, and they need no libraries", needs("npm", "tar"), async () => {
  const directory = temporaryDirectory();
  const options = { cwd: REPOSITORY, encoding: "utf8" };
  const name = execFileSync("npm", ["pack", "--silent", "--ignore-scripts", "--pack-destination", directory], options);
  execFileSync("tar", ["xf", name.trim().split("\n").at(-1), "package/prelude", "package/dist"], { cwd: directory });
  // Bundled code travels with its notices.
  assert.match(
    fs.readFileSync(`${directory}/package/dist/LICENSES.txt`, "utf8"),
    /^pino \(MIT\)\n\n.*^ws \(MIT\)\n\n/ms,
  );
  project.write({ "packed/a.txt": "a", "packed/BUCK": 'zip_file(name = "zip", srcs = ["a.txt"])' });
  const zip = await project.output("//packed:zip", {
    env: { BK_BUNDLED_CELLS: `prelude=${directory}/package/prelude` },
  });
  assert.deepEqual(Object.keys(unzipSync(fs.readFileSync(zip))), ["a.txt"]);
});

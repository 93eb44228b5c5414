// `http_archive` gives what tar and unzip give, for archives that the real programs wrote, or says why it cannot.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needs, temporaryDirectory } from "../support/project.js";

const TOOLS = needs("tar", "gzip", "bzip2", "xz", "zstd", "zip", "unzip");
const GNU_TAR = process.platform === "linux" ? TOOLS : { skip: "it needs GNU tar" };

const work = temporaryDirectory();
const server = createServer(({ url }, response) => response.end(fs.readFileSync(join(work, url))));
await once(server.listen(0, "127.0.0.1"), "listening");
after(() => server.close());
const project = createPreludeProject({}, { env: { no_proxy: "127.0.0.1" } });

const shell = (command) => execFileSync("sh", ["-ec", command], { cwd: work, maxBuffer: 1e8, stdio: "pipe" });
let count = 0;

function declare(bytes, attributes = "") {
  const name = `n${count++}`;
  fs.writeFileSync(join(work, name), bytes);
  const url = `http://127.0.0.1:${server.address().port}/${name}`;
  const rule = `http_archive(name = "${name}", urls = ["${url}"], sha256 = "${hash("sha256", bytes)}", ${attributes})`;
  return { name, rule };
}

async function unpackAll(archives) {
  project.write({ BUCK: archives.map(({ rule }) => rule).join("\n") });
  const outputs = await project.json("build", "//:", "--show-full-json-output");
  return archives.map(({ name }) => describe(outputs[`root//:${name}`]));
}

function describe(directory) {
  const entry = (name) => {
    const path = join(directory, name);
    const stats = fs.lstatSync(path);
    if (stats.isSymbolicLink()) return `${name} -> ${fs.readlinkSync(path)}`;
    if (stats.isDirectory()) return [`${name}/`, ...describe(path).map((line) => `${name}/${line}`)];
    return `${name}${stats.mode & 0o100 ? "*" : ""} ${stats.size < 9 ? fs.readFileSync(path) : hash("sha1", fs.readFileSync(path))}`;
  };
  return fs.readdirSync(directory).sort().flatMap(entry);
}

function writeSamples() {
  shell("rm -rf t; mkdir -p t/empty; seq 9000 > t/numbers; echo one > t/small; ln t/small t/hard; ln -s small t/soft");
  // The filters for machine code rewrite these calls.
  fs.writeFileSync(join(work, "t/code"), Buffer.alloc(5000, "e81000000094", "hex"), { mode: 0o755 });
  shell("tar -cf t.tar t");
}

test("every form of tar and zip unpacks as it does with the real programs", GNU_TAR, async () => {
  writeSamples();
  fs.mkdirSync(join(work, "holes"));
  const sparse = fs.openSync(join(work, "holes", "long".repeat(30)), "w");
  // So many parts that the map takes several blocks.
  for (let part = 0; part < 60; part++) fs.writeSync(sparse, `part ${part}`, part * 16_384 + 4096);
  fs.ftruncateSync(sparse, 1_100_000);
  fs.closeSync(sparse);
  const inTwo = (program) => `head -c 3000 t.tar | ${program}; tail -c +3001 t.tar | ${program}`;
  const commands = [
    `${inTwo("gzip")}; head -c 999 /dev/zero`,
    `${inTwo("bzip2")}; head -c 999 /dev/zero`,
    `${inTwo("xz -C sha256 --delta --x86 --lzma2=preset=0,dict=300MiB")}; head -c 1000 /dev/zero`,
    `printf 'P*M\\030\\1\\0\\0\\0x'; ${inTwo("zstd")}`,
    "tar -c --format=v7 t t/numbers",
    "tar -c holes; cat t.tar",
    "tar -cS --format=gnu -V label holes t",
    ...["0.0", "0.1", "1.0"].map((version) => `tar -cS --format=pax --sparse-version=${version} holes t`),
    // Later entries replace a file that has a hard link, a symlink and a directory.
    "cp t.tar r.tar; mkdir -p r/t/soft; echo two > r/t/small; echo 3 > r/t/empty; tar -rf r.tar -C r t; cat r.tar",
    "mkdir -p k/lib; ln -s lib k/lib64; echo x > k/lib/x; tar -c --no-recursion k/lib k/lib64 k/lib64/x",
    "zip -qry -fz 64.zip t; cat 64.zip",
    "zip -qry -Z bzip2 bz.zip t; cat bz.zip",
    "echo x > 'a\\b'; zip -q sh.zip t/numbers 'a\\b'; (echo '#!/bin/sh'; cat sh.zip) > run.zip; zip -qA run.zip; cat run.zip",
  ];
  const archives = commands.map((command) => declare(shell(command)));
  const found = await unpackAll(archives);
  for (const [index, { name }] of archives.entries()) {
    // tar does not recognize a skippable frame.
    const filter = commands[index].includes("zstd") ? "--zstd" : "";
    const program = commands[index].includes("zip -q") ? `unzip -q ${name} -d` : `tar ${filter} -xf ${name} -C`;
    shell(`mkdir ${name}.out; ${program} ${name}.out`);
    assert.deepEqual(found[index], describe(join(work, `${name}.out`)), commands[index]);
  }
});

test("zstd copies from far back, and a hard link gets a file that is left out", GNU_TAR, async () => {
  shell("mkdir far; seq 100000 > far/a; truncate -s 40M far/gap; cp far/a far/b");
  shell("mkdir -p h/in h/out; echo old > h/out/a; chmod +x h/out/a; ln h/out/a h/in/b; ln h/out/a h/in/c");
  shell("echo log > h/in/x.log; ln h/in/x.log h/in/d; ln -s b h/out/soft; ln -P h/out/soft h/in/e");
  const [far, linked] = await unpackAll([
    declare(shell("tar -c far/a far/gap far/b | zstd -1 --long=30"), 'strip_prefix = "far", excludes = ["gap"]'),
    declare(shell("tar -c h/out h/in/x.log h/in/[b-e]"), 'strip_prefix = "h/in", excludes = ["log$"]'),
  ]);
  assert.deepEqual(far, describe(join(work, "far")).slice(0, 2));
  assert.deepEqual(linked, ["b* old\n", "c* old\n", "d log\n", "e -> b"]);
});

test("a wrong checksum, a cut and an unknown form are refused with the cause", GNU_TAR, async () => {
  writeSamples();
  const flipped = (command, position) => {
    const bytes = shell(command);
    bytes[typeof position === "number" ? (position + bytes.length) % bytes.length : position(bytes)] ^= 4;
    return bytes;
  };
  const cases = [
    [flipped("gzip < t.tar", -6), /incorrect data check/],
    [flipped("bzip2 < t.tar", -2), /bzip2: the data has a wrong checksum/],
    [flipped("xz -C sha256 < t.tar", -35), /xz: the data has a wrong checksum/],
    [flipped("zstd < t.tar", -1), /zstd: the data has a wrong checksum/],
    [shell("zstd < t.tar").subarray(0, -2), /zstd: unexpected end of file/],
    [flipped("cat t.tar", 520), /the tar header at byte 512 has a wrong checksum/],
    [flipped("zip -q0 0.zip t/numbers; cat 0.zip", 500), /`t\/numbers` has a wrong checksum/],
    [flipped("cat 0.zip", (bytes) => bytes.indexOf("PK\x01\x02") + 10), /unknown compression method 4/],
    [shell("zip -qP secret e.zip t/small; cat e.zip"), /`t\/small` is encrypted/],
    [shell("tar -c --transform \"s/small/$(printf '\\351')/\" t/small"), /is not UTF-8/],
    [Buffer.from("LZIP\x01"), /its format is lzip/],
    [Buffer.from("<html>"), /it is of another format/],
  ];
  project.write({ BUCK: cases.map(([bytes]) => declare(bytes).rule).join("\n") });
  const { stderr } = await project.fails("build", "//:", "--keep-going");
  for (const [, message] of cases) assert.match(stderr, message);
});

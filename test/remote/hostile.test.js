// A server's result can name nothing but the declared outputs, and can lead nowhere outside the project.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { toWire } from "../../packages/daemon/src/files/directory-message.ts";
import { digestOf } from "../../packages/daemon/src/files/index.ts";
import { encode } from "../../packages/daemon/src/remote/grpc/messages.ts";
import { CALLER, createClient } from "./support/client.js";
import { startMock } from "./support/mock.js";

const mock = await startMock();
const { client, prepare } = await createClient(mock.url);
const action = await prepare("", { outputs: ["out/o"] });
const digest = mock.put("payload");

function lookUp(result) {
  mock.setResult(action, result);
  return client.lookUp(action, CALLER);
}

const refused = (result, message) => assert.rejects(lookUp(result), { kind: "corrupt", message });
const encoded = (directory) => encode("Directory", directory);
const child = (name, directory) => ({ name, digest: toWire(digestOf(encoded(directory))) });

function tree(root, ...children) {
  const treeDigest = mock.put(encode("Tree", { root: encoded(root), children: children.map(encoded) }));
  return { directories: [{ name: "out/o", treeDigest }] };
}

test("an output that was not declared, or is given twice", async () => {
  for (const name of ["../o", "/out/o", "out/o/../../.buckconfig", "out/o/inside", "out/./o", "out", "", "__proto__"]) {
    await refused({ files: [{ name, digest }] }, /which is not an output/);
    await refused({ directories: [{ name, treeDigest: digest }] }, /which is not an output/);
    await refused({ directorySymlinks: [{ name, target: "x" }] }, /which is not an output/);
  }
  await refused({ files: [{ name: "out/o", digest }], symlinks: [{ name: "out/o", target: "x" }] }, /given twice/);
});

test("a name in a tree that is not one plain name", async () => {
  for (const name of ["..", ".", "", "a/b", "../../x", "/x", "a\0"]) {
    await refused(tree({ files: [{ name, digest }] }), /which is no file's name/);
    await refused(tree({ directories: [child(name, {})] }, {}), /which is no file's name/);
  }
  const below = { files: [{ name: "x", digest }] };
  await refused(
    tree({ symlinks: [{ name: "a", target: ".." }], directories: [child("a", below)] }, below),
    /"a" twice/,
  );
});

test("a symlink that may lead out of the project", async () => {
  const linking = (target) => ({ symlinks: [{ name: "l", target }] });
  const nested = (target) => tree({ directories: [child("d", linking(target))] }, linking(target));
  for (const target of ["/x", "../../x", "link/../x", "", "a\0"]) {
    await refused({ symlinks: [{ name: "out/o", target }] }, /outside the project/);
  }
  for (const target of ["/x", "../../../../x", "l/.."]) await refused(nested(target), /out of the project/);
  assert.equal((await lookUp({ symlinks: [{ name: "out/o", target: "../src/x" }] })).outputs[0].target, "../src/x");
  assert.equal((await lookUp(nested("../../../src/x"))).outputs[0].kind, "directory");
});

test("a digest that could name another file", async () => {
  for (const wrong of [null, { hash: "../".repeat(21).padEnd(64, "x") }, { ...digest, sizeBytes: -1 }]) {
    await refused({ files: [{ name: "out/o", digest: wrong }] }, /not a SHA-256 hash/);
  }
  await refused({ stderrRaw: Buffer.from("other"), stderrDigest: digest }, /does not match/);
});

test("a tree that is incomplete, too deep, or stands for billions of files", async () => {
  await refused(tree({ directories: [child("a", { files: [{ name: "x", digest }] })] }), /lacks the directory/);
  for (const [levels, names] of [
    [300, ["a"]],
    [40, ["a", "b"]],
  ]) {
    const all = [{}];
    while (all.length < levels) all.unshift({ directories: names.map((name) => child(name, all[0])) });
    await refused(tree(...all), /more than 1000000 entries or 256 levels/);
  }
});

test("any bytes as a tree give a directory or a refusal", async () => {
  const sound = encode("Tree", {
    root: encoded({ files: [{ name: "x", digest }], symlinks: [{ name: "l", target: "x" }] }),
  });
  const damaged = fc
    .tuple(fc.nat(sound.length - 1), fc.nat(255))
    .map(([at, byte]) => Buffer.from(sound).fill(byte, at, at + 1));
  const property = fc.asyncProperty(fc.oneof(damaged, fc.uint8Array()), async (bytes) => {
    const outcome = await lookUp({ directories: [{ name: "out/o", treeDigest: mock.put(bytes) }] }).catch(
      (error) => error,
    );
    assert.match(outcome.kind ?? outcome.outputs[0].kind, /^(corrupt|directory)$/);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test("a result whose tree is gone is a miss, and one given as separate directories is read", async () => {
  assert.equal(await lookUp({ directories: [{ name: "out/o", treeDigest: toWire(digestOf("gone")) }] }), undefined);
  const below = mock.put(encoded({ files: [{ name: "x", digest }] }));
  const rootDirectoryDigest = mock.put(encoded({ directories: [{ name: "d", digest: below }] }));
  const { outputs } = await lookUp({ directories: [{ name: "out/o", rootDirectoryDigest }] });
  assert.equal(outputs[0].entries[0].content.entries[0].content.digest, digestOf("payload"));
});

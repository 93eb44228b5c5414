// How long the parsed sources of a Go package are kept.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { sourceFiles } from "../../src/go/package-files.ts";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

/** Like the graph, it keeps one listing until a file comes or goes. */
function directoryWith(texts) {
  const reader = {
    listing: Object.keys(texts).map((name) => ({ name, kind: "file" })),
    list: () => reader.listing,
    text: (path) => texts[path],
    isFile: (path) => path in texts,
  };
  return reader;
}

test("a source is parsed again only after an edit", () => {
  const texts = { "a.go": "package first" };
  const reader = directoryWith(texts);
  assert.equal(sourceFiles(reader, "")[0].facts, sourceFiles(reader, "")[0].facts);
  texts["a.go"] = "package second";
  assert.equal(sourceFiles(reader, "")[0].facts.package, "second");
});

test("nothing is kept of a deleted source", async () => {
  const reader = directoryWith({ "gone.go": "package gone" });
  const facts = new WeakRef(sourceFiles(reader, "")[0].facts);
  const isKept = async () => {
    // A WeakRef holds its target until the current task ends.
    await setImmediate();
    collectGarbage();
    return facts.deref() !== undefined;
  };
  assert.equal(await isKept(), true);
  reader.listing = [];
  assert.equal(await isKept(), false);
});

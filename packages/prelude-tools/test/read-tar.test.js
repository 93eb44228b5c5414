// The tar reader, against another library's writer.

import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import fc from "fast-check";
import { pack } from "tar-stream";
import { readTar } from "../src/archives/read-tar.ts";

const name = fc.string({ unit: fc.constantFrom("a", "é", "= ", "\n", "long".repeat(20), "d/e"), minLength: 1 });
const file = fc.record({ name, size: fc.constantFrom(0, 1, 511, 512, 513), isRead: fc.boolean() });
const contentOf = ({ name, size }) => Buffer.alloc(size, name);

function tarOf(files) {
  const tar = pack();
  for (const each of files) tar.entry({ name: each.name }, contentOf(each));
  tar.finalize();
  return buffer(tar);
}

async function read(bytes, step, files) {
  const count = Math.ceil(bytes.length / step);
  const chunks = Array.from({ length: count }, (_, index) => bytes.subarray(index * step, (index + 1) * step));
  const found = [];
  for await (const entry of readTar(Readable.from(chunks))) {
    found.push([entry.name, files[found.length].isRead && (await buffer(entry.content()))]);
  }
  return found;
}

test("any files come back from any pieces, and a cut inside a block is noticed", () => {
  const files = fc.array(file, { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(files, fc.constantFrom(77, 512, 9999), fc.nat(), async (files, step, cut) => {
    const bytes = await tarOf(files);
    assert.deepEqual(
      await read(bytes, step, files),
      files.map((each) => [each.name, each.isRead && contentOf(each)]),
    );
    await assert.rejects(read(bytes.subarray(0, (cut % (bytes.length - 1024)) | 1), step, files), /unexpected end/);
  });
  return fc.assert(property, { seed: 1, numRuns: 30 });
});

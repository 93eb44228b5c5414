// The decoder takes what the reference encoder makes, however a server frames and cuts it.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { unpack, unpacker } from "../../packages/daemon/src/remote/blobs/zstd.ts";
import { needs } from "../support/toolchains.js";
import { zstd } from "./support/mock.js";

const numbers = (count) => Buffer.from(Array.from({ length: count }, (_, index) => (index * index) % 9973).join());

test("any series of frames, in any pieces, expands to its content", needs("zstd"), () => {
  const frames = [Buffer.alloc(0), Buffer.from("a"), Buffer.alloc(262_144), numbers(100), numbers(60_000)].flatMap(
    (raw) => [["-1"], ["-9", "--no-check"], [`--stream-size=${raw.length}`]].map((flags) => [raw, zstd(raw, ...flags)]),
  );
  const series = fc.array(fc.nat(frames.length - 1), { minLength: 1, maxLength: 4 });
  const sizes = fc.array(fc.constantFrom(1, 2, 3, 7, 18, 1000, 65_536), { minLength: 1, maxLength: 4 });
  const property = fc.property(series, sizes, (picked, cuts) => {
    const [raw, packed] = [0, 1].map((side) => Buffer.concat(picked.map((index) => frames[index][side])));
    const blocks = [];
    const feed = unpacker((block) => blocks.push(Buffer.from(block)) > 0);
    for (let start = 0, turn = 0; start < packed.length; turn++) {
      const piece = packed.subarray(start, start + cuts[turn % cuts.length]);
      assert.ok(feed(piece, false));
      start += piece.length;
    }
    feed(new Uint8Array(), true);
    assert.ok(Buffer.concat(blocks).equals(raw));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a frame may claim a window of 8 MiB, and no more", () => {
  const withWindow = (log) => Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3, 9, 0, 0, 0x61]);
  assert.equal(`${unpack(withWindow(23), 1)}`, "a");
  for (const log of [24, 30]) assert.equal(unpack(withWindow(log), 1), undefined);
});

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import fc from "fast-check";
import { Receiver, Sender } from "ws";
import { encodeFrame, FrameDecoder } from "../src/connection/websocket.ts";

const text = fc
  .tuple(fc.constantFrom(0, 120, 125, 126, 65_530, 65_535, 65_536), fc.string({ unit: "grapheme", maxLength: 3 }))
  .map(([length, tail]) => "x".repeat(length) + tail);

test("ws reads the frames that the client writes", async () => {
  const property = fc.asyncProperty(text, async (sent) => {
    const receiver = new Receiver({ isServer: true });
    const received = once(receiver, "message");
    receiver.write(encodeFrame(sent));
    assert.equal((await received)[0].toString(), sent);
  });
  await fc.assert(property, { seed: 1 });
});

test("the client reads the frames that ws writes, however they are split", () => {
  const frame = (opcode, data) => Sender.frame(Buffer.from(data), { fin: true, opcode });
  const property = fc.property(
    fc.array(fc.tuple(text, fc.boolean()), { maxLength: 4 }),
    fc.array(fc.nat(200)),
    (sent, sizes) => {
      const frames = sent.flatMap(([data, isBinary]) => [...frame(isBinary ? 2 : 1, data), ...frame(9, "ping")]);
      let rest = Buffer.concat([Buffer.from("HTTP/1.1 101 Switching Protocols\r\n\r\n"), ...frames]);
      const decoder = new FrameDecoder();
      const received = [...sizes, Infinity].flatMap((size) => {
        const chunk = rest.subarray(0, size);
        rest = rest.subarray(chunk.length);
        return decoder.push(chunk);
      });
      assert.deepEqual(
        received,
        sent.map(([data, isBinary]) => (isBinary ? Buffer.from(data) : data)),
      );
    },
  );
  fc.assert(property, { seed: 1 });
});

// How the client moves blobs: batches, streams, compression, and what it does when they break.

import assert from "node:assert/strict";
import { createCipheriv } from "node:crypto";
import { EventEmitter, once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { digestOf, fileContent } from "../../packages/daemon/src/files/index.ts";
import { fromWire } from "../../packages/daemon/src/remote/grpc/messages.ts";
import { needs } from "../support/toolchains.js";
import { CALLER, createClient } from "./support/client.js";
import { Code, startMock, zstd } from "./support/mock.js";

const noise = (size) => createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(size));
const LARGE = noise(3_000_000);
const TEXT = Buffer.from(noise(1_500_000).toString("hex"));
const ZSTD = { compressors: [1], batchUpdateCompressors: [1] };
const file = (bytes) => fileContent(digestOf(bytes), false);

async function setUp(cache, keys) {
  const mock = await startMock(cache);
  const side = await createClient(mock.url, keys);
  const upload = async (files) => side.client.uploadInputs(await side.prepare("", { files }), CALLER);
  return { mock, upload, download: (...all) => side.client.download(all.map(file), CALLER), ...side };
}

test("actions that run at once share their requests, and no blob is sent or asked about twice", async () => {
  const { mock, client, prepare, tree } = await setUp();
  const inputs = await tree({ "a/one": "1", "a/same": "1", "b/two": "2", empty: "", large: LARGE });
  const actions = await Promise.all(Array.from({ length: 200 }, (_, index) => prepare(`${index}`, { inputs })));
  const transfers = await Promise.all(actions.map((action) => client.uploadInputs(action, CALLER)));
  assert.deepEqual(await client.uploadInputs(actions[0], CALLER), { digests: [], bytes: 0 });

  const blobs = 2 * actions.length + 3 + 3;
  assert.equal(mock.blobs.size, blobs);
  assert.equal(transfers.flatMap(({ digests }) => digests).length, blobs);
  assert.deepEqual(
    mock.requests("findMissingBlobs").map(({ digests }) => digests.length),
    [blobs],
  );
  assert.deepEqual(
    mock.requests("batchUpdateBlobs").map((request) => request.blobs.length),
    [blobs - 1],
  );
  assert.equal(mock.requests("write").filter(({ name }) => name).length, 1);
});

test("no message is larger than the server allows", async () => {
  const limit = 10_000;
  const { mock, upload, download, store } = await setUp({ maxBatchSize: limit }, { instance_name: "team/main" });
  const contents = [...Array.from({ length: 300 }, (_, index) => noise(index + 1)), noise(limit - 100), noise(limit)];
  await upload({ ...contents });
  await download(...contents);
  for (const bytes of contents) assert.deepEqual(store.getBytes(digestOf(bytes)), bytes);
  for (const method of ["findMissingBlobs", "batchUpdateBlobs", "write"]) {
    assert.ok(
      mock.requests(method).every(({ wireSize }) => wireSize <= limit),
      method,
    );
  }
  for (const { digests, instanceName } of mock.requests("batchReadBlobs")) {
    assert.ok(digests.reduce((sum, { sizeBytes }) => sum + Number(sizeBytes), 0) <= limit);
    assert.equal(instanceName, "team/main");
  }
  assert.match(mock.requests("write")[0].name, /^team\/main\/uploads\/[0-9a-f-]{36}\/blobs\/[0-9a-f]{64}\/\d+$/);
  assert.match(mock.requests("read")[0].name, /^team\/main\/blobs\/[0-9a-f]{64}\/\d+$/);
});

test("batches are halved for a server that does not state its limit", async () => {
  const { mock, upload, download, store } = await setUp();
  for (const method of ["batchUpdateBlobs", "batchReadBlobs"]) {
    const handle = mock.on[method];
    mock.on[method] = (request) =>
      (request.blobs ?? request.digests).length > 4 ? Promise.reject({ code: Code.INVALID_ARGUMENT }) : handle(request);
  }
  const contents = Array.from({ length: 6 }, (_, index) => noise(600_000 + index));
  await upload({ ...contents });
  await download(...contents);
  for (const bytes of contents) assert.ok(store.getBytes(digestOf(bytes)).equals(bytes));
});

test("what a server rejects in compressed form moves plain", async () => {
  const { mock, upload, download, store } = await setUp(ZSTD);
  const rejection = { code: Code.INVALID_ARGUMENT };
  const { read, batchReadBlobs, batchUpdateBlobs, write } = mock.on;
  const lastName = () => mock.requests("write").findLast(({ name }) => name).name;
  Object.assign(mock.on, {
    read: (request) => (request.name.includes("/zstd/") ? Promise.reject(rejection) : read(request)),
    batchReadBlobs: (request) => (request.compressors.length > 0 ? Promise.reject(rejection) : batchReadBlobs(request)),
    batchUpdateBlobs: (request) =>
      request.blobs.some(({ compressor }) => compressor) ? Promise.reject(rejection) : batchUpdateBlobs(request),
    write: (requests) =>
      write(
        (async function* () {
          for await (const request of requests)
            yield lastName().includes("/zstd/") ? Promise.reject(rejection) : request;
        })(),
      ),
  });
  const small = TEXT.subarray(0, 50_000);
  await upload({ small, large: TEXT });
  await download(small, TEXT);
  for (const bytes of [small, TEXT]) assert.ok(store.getBytes(digestOf(bytes)).equals(bytes));
});

test("zstd is used both ways where it is offered", needs("zstd"), async () => {
  const { mock, upload, download, store } = await setUp(ZSTD, { instance_name: "i" });
  const small = TEXT.subarray(0, 50_000);
  await upload({ small, large: TEXT });
  await download(small, TEXT);
  for (const bytes of [small, TEXT]) assert.ok(store.getBytes(digestOf(bytes)).equals(bytes));
  const sent = (method) => mock.requests(method).reduce((sum, { wireSize }) => sum + wireSize, 0);
  assert.ok(sent("write") < 0.6 * TEXT.length && sent("batchUpdateBlobs") < 0.6 * small.length);
  assert.deepEqual(
    mock.requests("read").map(({ name }) => name.split("/", 3).join("/")),
    ["i/compressed-blobs/zstd"],
  );
  assert.deepEqual(
    mock.requests("batchReadBlobs").map(({ compressors }) => compressors),
    [[1]],
  );
});

for (const [name, cache] of Object.entries({ plain: {}, compressed: ZSTD })) {
  test(`a ${name} download goes on where it broke, for as long as it gets further`, needs("zstd"), async () => {
    const { mock, download, store } = await setUp(cache, { retries: 1, instance_name: "i" });
    mock.put(LARGE);
    const { read } = mock.on;
    mock.on.read = async function* (request) {
      let chunks = 0;
      for await (const chunk of read(request)) {
        if (++chunks > 12) throw { code: Code.UNAVAILABLE };
        yield chunk;
      }
    };
    await download(LARGE);
    assert.ok(store.getBytes(digestOf(LARGE)).equals(LARGE));
    const offsets = mock.requests("read").map(({ offset }) => Number(offset));
    assert.ok(offsets.length > 3 && offsets.every((offset, index) => index === 0 || offset > offsets[index - 1]));
  });
}

test("an upload goes on from what the server has kept, or starts again if it cannot tell", async () => {
  for (const tells of [true, false]) {
    const { mock, upload } = await setUp();
    const { write } = mock.on;
    if (!tells) delete mock.on.queryWriteStatus;
    mock.on.write = (requests) => {
      mock.on.write = write;
      return write(
        (async function* () {
          yield (await requests.next()).value;
          throw { code: Code.UNAVAILABLE };
        })(),
      );
    };
    await upload({ LARGE });
    assert.ok(mock.blobs.get(digestOf(LARGE)).equals(LARGE));
    const [first, second] = mock.requests("write").filter(({ name }) => name);
    assert.deepEqual([second.name === first.name, Number(second.offset)], [tells, tells ? first.data.length : 0]);
  }
});

test("an upload ends early when the server has the blob from somebody else", async () => {
  const { mock, upload } = await setUp();
  mock.on.write = async (requests) => (await requests.next()) && { committedSize: LARGE.length };
  await upload({ LARGE });
  assert.equal(mock.requests("write").filter(({ name }) => name).length, 1);
});

test("only the blobs that failed in a batch are sent again", async () => {
  const { mock, upload } = await setUp();
  const { batchUpdateBlobs } = mock.on;
  mock.on.batchUpdateBlobs = ({ blobs: [first, ...blobs] }) => {
    mock.on.batchUpdateBlobs = batchUpdateBlobs;
    return {
      blobs: [{ digest: first.digest, status: { code: Code.UNAVAILABLE } }, ...batchUpdateBlobs({ blobs }).blobs],
    };
  };
  await upload({ a: "a" });
  assert.deepEqual(
    mock.requests("batchUpdateBlobs").map(({ blobs }) => blobs.length),
    [4, 1],
  );
});

test("a file that has changed is never stored under its old digest", async () => {
  const { mock, client, prepare, root } = await setUp();
  const action = await prepare("", { files: { small: "old", large: LARGE } });
  fs.writeFileSync(join(root, "small"), "new");
  fs.writeFileSync(join(root, "large"), Buffer.from(LARGE).reverse());
  const failure = await client.uploadInputs(action, CALLER).catch((error) => error);
  assert.deepEqual([failure.kind, failure.digests.toSorted()], ["evicted", [digestOf("old"), digestOf(LARGE)].sort()]);
  assert.equal(mock.blobs.size, 3);
  assert.ok(mock.requests("write").every(({ finishes }) => !finishes));
});

test("a damaged copy in the store gives way to the project's file", async () => {
  const { mock, upload, store } = await setUp();
  fs.writeFileSync(store.blobPath(store.putBytes(LARGE)), Buffer.alloc(LARGE.length));
  await upload({ LARGE });
  assert.ok(mock.blobs.get(digestOf(LARGE)).equals(LARGE));
});

test("wrong, short, endless and missing blobs are named, and none reaches the store", needs("zstd"), async () => {
  const { mock, download, store } = await setUp(ZSTD);
  const [wrong, short, endless, bomb] = [noise(2000), noise(2_000_000), noise(2_000_001), noise(2001)];
  mock.blobs.set(digestOf(wrong), Buffer.alloc(2000)).set(digestOf(short), noise(1_999_999));
  mock.put("sound");
  const { read, batchReadBlobs } = mock.on;
  const zeros = zstd(Buffer.alloc(50_000_000));
  mock.on.read = async function* (request, call) {
    if (!request.name.endsWith(`/${endless.length}`)) return yield* read(request);
    while (!call.cancelled) yield { data: zeros };
  };
  mock.on.batchReadBlobs = (request) => ({
    blobs: batchReadBlobs(request).blobs.map((blob) =>
      fromWire(blob.digest) === digestOf(bomb) ? { digest: blob.digest, data: zeros, compressor: 1 } : blob,
    ),
  });
  const bad = [wrong, short, endless, bomb, "gone", LARGE];
  const failure = await download(...bad, "sound").catch((error) => error);
  assert.deepEqual([failure.kind, failure.digests], ["corrupt", bad.map((bytes) => digestOf(bytes))]);
  assert.deepEqual(
    failure.digests.filter((digest) => store.has(digest)),
    [],
  );
  assert.equal(`${store.getBytes(digestOf("sound"))}`, "sound");
  assert.deepEqual(fs.readdirSync(join(store.folder, "tmp")), []);
  await assert.rejects(download("gone"), { kind: "evicted" });
});

test("a shared download stops only when all who want it have left", async () => {
  const { mock, client, store } = await setUp();
  const events = new EventEmitter();
  mock.put(LARGE);
  const { read } = mock.on;
  mock.on.read = async function* (request, call) {
    await new Promise((resume) => events.emit("read", call, resume));
    yield* read(request);
  };
  const download = (signal) => client.download([file(LARGE)], { ...CALLER, signal }).catch((reason) => reason);

  const alone = new AbortController();
  const abandoned = download(alone.signal);
  const [call] = await once(events, "read");
  alone.abort("left");
  await once(call, "cancelled");
  assert.equal(await abandoned, "left");

  const first = new AbortController();
  const [leaving, staying] = [download(first.signal), download()];
  const [, resume] = await once(events, "read");
  first.abort("left");
  assert.equal(await leaving, "left");
  resume();
  await staying;
  assert.deepEqual([store.has(digestOf(LARGE)), mock.requests("read").length], [true, 2]);
});

test("a stream that falls silent is given up", async () => {
  const { mock, download } = await setUp({}, { request_timeout_secs: 1, retries: 0 });
  mock.on.read = () => new Promise(() => {});
  await assert.rejects(download(LARGE), { kind: "unavailable", message: /fell silent/ });
});

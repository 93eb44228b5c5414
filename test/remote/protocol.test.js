// How the client encodes actions, follows executions, and copes with a server that fails.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import grpc from "@grpc/grpc-js";
import { digestHash, digestOf, directoryContent, symlinkContent } from "../../packages/daemon/src/files/index.ts";
import { decode, encode } from "../../packages/daemon/src/remote/grpc/messages.ts";
import { StatusError } from "../../packages/daemon/src/remote/grpc/status.ts";
import { CALLER, createClient } from "./support/client.js";
import { Code, finished, inStage, startMock } from "./support/mock.js";
import { startServer } from "./support/server.js";

const [QUEUED, EXECUTING] = [2, 3];
const NOTHING = directoryContent([]);

async function setUp(keys, more) {
  const mock = await startMock({}, more);
  const side = await createClient(mock.url, keys);
  return { mock, ...side, action: await side.prepare("script", { files: { input: "input" } }) };
}

/** Answers each call with the next list of messages; one that has a `code` ends its stream with that status. */
function inTurn(...turns) {
  return function* () {
    for (const message of turns.shift()) {
      if (message.code) throw message;
      yield message;
    }
  };
}

test("a command is encoded canonically: in order, sorted by code point, and without defaults", async () => {
  const { prepare } = await setUp();
  const { messages } = await prepare("", {
    argv: ["a", ""],
    env: new Map([
      ["😀", "1"],
      ["\uFFFD", "2"],
      ["B", ""],
    ]),
    outputs: ["w/z", "w/b", "o"],
    cwd: "w",
    platform: new Map([
      ["y", "1"],
      ["x", "2"],
    ]),
    inputs: NOTHING,
    timeoutSeconds: 0.5,
  });
  const platform = "10 0a06 0a0178 120132 0a06 0a0179 120131";
  const environment = "1203 0a0142 1208 0a03efbfbd 120132 1209 0a04f09f9880 120131";
  const command = `0a0161 0a00 ${environment} 2a${platform} 320177 3a042e2e2f6f 3a0162 3a017a`.replaceAll(" ", "");
  const hashOf = (bytes) => Buffer.from(digestHash(digestOf(bytes))).toString("hex");
  const size = (command.length / 2).toString(16);
  const action = `0a44 0a40${hashOf(Buffer.from(command, "hex"))} 10${size} 1242 0a40${hashOf("")} 3202 0801 52${platform}`;
  assert.deepEqual(
    messages.map((bytes) => bytes.toString("hex")),
    [action.replaceAll(" ", ""), command],
  );
});

test("a server of API 2.0 is told files and directories apart", async () => {
  const { prepare } = await setUp({}, { highVersion: { major: 2 } });
  const { messages } = await prepare("", { outputs: ["f", "d"], directoryOutputs: new Set(["d"]) });
  const { outputFiles, outputDirectories, outputPaths } = decode("Command", messages[1]);
  assert.deepEqual([outputFiles, outputDirectories, outputPaths], [["f"], ["d"], []]);
});

test("a command has the form of the executor's version, and a result of this machine that of the cache's", async () => {
  const [cache, executor] = [await startMock(), await startMock({}, { highVersion: { major: 2 } })];
  const keys = { tls: false, cas_address: cache.url, engine_address: executor.url, retries: 0 };
  const outputsOf = async ({ prepare }, more) => {
    const { outputFiles, outputPaths } = decode("Command", (await prepare("", more)).messages[1]);
    return [outputFiles, outputPaths];
  };
  const side = await createClient(undefined, keys);
  assert.deepEqual(await outputsOf(side), [["out/o"], []]);
  assert.deepEqual(await outputsOf(side, { salt: "local" }), [[], ["out/o"]]);
  executor.on.getCapabilities = () => Promise.reject({ code: Code.UNAVAILABLE });
  assert.deepEqual(await outputsOf(await createClient(undefined, keys)), [[], ["out/o"]]);
});

test("a server that names no execution capabilities is a cache, and one that answers nothing may be either", async () => {
  const { mock, client, action, execute } = await setUp({}, { execution: undefined });
  await assert.rejects(execute(action), { kind: "rejected", message: /only a cache/ });
  assert.deepEqual([await client.lookUp(action, CALLER), mock.requests("execute")], [undefined, []]);
  mock.on.getCapabilities = undefined;
  mock.on.execute = () => [finished({ result: {} })];
  assert.equal((await (await createClient(mock.url)).execute(action)).exitCode, 0);
});

test("what a server cannot do is refused by name", async () => {
  await assert.rejects(setUp({}, { cache: { digestFunctions: [9] } }), { kind: "rejected", message: /SHA-256/ });
  await assert.rejects(setUp({}, { lowVersion: { major: 3 } }), { kind: "rejected", message: /version 3/ });
  const cache = { update: { isEnabled: false }, maxBlobSize: 1000 };
  const { client, action, execute, prepare } = await setUp({}, { cache, execution: { isEnabled: false } });
  await assert.rejects(execute(action), /does not execute actions/);
  await assert.rejects(client.uploadResult(action, { outputs: [] }, CALLER), /accepts no results/);
  await assert.rejects(execute(await prepare("", { files: { big: "x".repeat(1001) } })), /`big` has 1001 bytes/);
  assert.deepEqual((await setUp({ capabilities: false })).mock.requests("getCapabilities"), []);
});

test("a request carries the headers, and says whose it is", async () => {
  const { mock, client, action } = await setUp({ http_headers: "X-Key: a:b, x-other:c" });
  let headers;
  mock.on.getActionResult = (_, { metadata }) => {
    headers = metadata.getMap();
    return { exitCode: 1 };
  };
  assert.equal(await client.lookUp(action, CALLER), undefined);
  const about = decode("RequestMetadata", headers["build.bazel.remote.execution.v2.requestmetadata-bin"]);
  assert.deepEqual(
    [
      headers["x-key"],
      headers["x-other"],
      about.tool.name,
      about.actionId,
      about.invocationId,
      about.mnemonic,
      about.target,
    ],
    ["a:b", "c", "bk", digestHash(action.digest), "invocation", "compile", "root//:a"],
  );
});

test("a dropped stream is taken up again, however often, and the action is not started twice", async () => {
  const { mock, action, execute } = await setUp({ retries: 1 });
  mock.on.execute = inTurn([inStage(QUEUED), { code: Code.UNAVAILABLE }]);
  const result = { stdoutRaw: Buffer.from("out"), stderrDigest: mock.put("err"), exitCode: 7 };
  mock.on.waitExecution = inTurn(
    [inStage(QUEUED)],
    [inStage(EXECUTING), { code: Code.INTERNAL }],
    [finished({ result })],
  );
  const stages = [];
  const { stdout, stderr, exitCode } = await execute(action, { onStage: (stage) => stages.push(stage) });
  assert.deepEqual([stdout, stderr, exitCode, stages], ["out", "err", 7, ["queued", "executing"]]);
  assert.deepEqual(
    mock.requests("waitExecution").map(({ name }) => name),
    ["job", "job", "job"],
  );
  assert.equal(mock.requests("execute").length, 1);
});

test("an execution whose streams all fail at once is given up", async () => {
  const { mock, action, execute } = await setUp({ retries: 1 });
  mock.on.execute = mock.on.waitExecution = function* () {
    yield inStage(QUEUED);
    throw { code: Code.INTERNAL, message: "broken" };
  };
  await assert.rejects(execute(action), { kind: "unavailable", message: /broken/ });
});

test("an execution that the server has lost, or whose failure it has cached, is started again", async () => {
  const { mock, action, execute } = await setUp();
  mock.on.execute = inTurn(
    [inStage(QUEUED)],
    [finished({ result: { exitCode: 1 }, isCached: true })],
    [finished({ result: {} })],
  );
  mock.on.waitExecution = inTurn([{ code: Code.NOT_FOUND }]);
  assert.equal((await execute(action)).exitCode, 0);
  assert.deepEqual(
    mock.requests("execute").map((request) => request.skipCacheLookup),
    [false, false, true],
  );
});

test("inputs that the server has lost are sent again, whichever way it says so", async () => {
  const status = { code: Code.FAILED_PRECONDITION };
  for (const complaint of [status, finished({ status })]) {
    const { mock, client, action } = await setUp();
    await client.uploadInputs(action, CALLER);
    mock.blobs.delete(digestOf("input"));
    mock.on.execute = inTurn([complaint], [finished({ result: {} })]);
    await client.execute(action, CALLER);
    assert.deepEqual(
      mock.requests("batchUpdateBlobs")[1].blobs.map(({ data }) => `${data}`),
      ["input"],
    );
  }
});

test("an execution that cannot succeed is given up, with the server's reason", async () => {
  const { mock, action, execute } = await setUp({ retries: 1 });
  for (const [code, tries] of [
    [Code.INVALID_ARGUMENT, 1],
    [Code.FAILED_PRECONDITION, 2],
  ]) {
    const before = mock.requests("execute").length;
    mock.on.execute = () => [finished({ status: { code, message: "no such\x1b pool" } })];
    await assert.rejects(execute(action), { kind: "rejected", message: /no such {2}pool/ });
    assert.equal(mock.requests("execute").length - before, tries);
  }
});

test("busy workers are waited for without using up retries, whichever way the server says so", async () => {
  const { mock, action, execute } = await setUp({ retries: 0 });
  for (const refusal of [
    [{ code: Code.UNAVAILABLE }],
    [{ code: Code.RESOURCE_EXHAUSTED }],
    [inStage(QUEUED), finished({ status: { code: Code.UNAVAILABLE } })],
  ]) {
    mock.on.execute = inTurn(refusal, [finished({ result: {} })]);
    assert.equal((await execute(action)).exitCode, 0);
  }
  mock.on.execute = inTurn([inStage(EXECUTING), finished({ status: { code: Code.UNAVAILABLE, message: "crash" } })]);
  await assert.rejects(execute(action), /crash/);
});

test("the wait for a worker has a limit, which does not run while the server works for this client", async () => {
  const { mock, client, action } = await setUp({ busy_timeout_secs: 0 });
  let release;
  const released = new Promise((resolve) => (release = resolve));
  mock.on.execute = async function* () {
    const call = mock.requests("execute").length;
    if (call === 2) throw { code: Code.UNAVAILABLE };
    yield inStage(EXECUTING);
    if (call === 1) await released;
    yield finished({ result: {} });
  };
  await client.execute(action, CALLER, { onStage: () => release(client.execute(action, CALLER)) });
  assert.equal((await released).exitCode, 0);
  mock.on.execute = () => Promise.reject({ code: Code.UNAVAILABLE, message: "all busy" });
  await assert.rejects(client.execute(action, CALLER), { message: /all busy/, remedy: /busy_timeout_secs/ });
});

test("the wait for a worker ends when it is cancelled, or the server answers nothing else either", async () => {
  const { mock, client, action } = await setUp({ retries: 0 });
  const stop = new AbortController();
  mock.on.execute = () => {
    if (mock.requests("execute").length === 2) stop.abort("enough");
    throw { code: Code.UNAVAILABLE };
  };
  assert.equal(await client.execute(action, { ...CALLER, signal: stop.signal }).catch((reason) => reason), "enough");
  mock.on.getCapabilities = () => Promise.reject({ code: Code.UNAVAILABLE, message: "no healthy upstream" });
  await assert.rejects(client.execute(action, CALLER), /no healthy upstream/);
});

test("a thousand executions run at once, a hundred to a connection, and the rest wait for them", async () => {
  const limit = 1000;
  const { mock, client, action } = await setUp({ execution_concurrency_limit: limit });
  const peers = [];
  let release;
  const released = new Promise((resolve) => (release = resolve));
  mock.on.execute = async function* (_, call) {
    if (peers.push(call.getPeer()) === limit) release(client.lookUp(action, CALLER).then(() => [...peers]));
    await released;
    yield finished({ result: {} });
  };
  await Promise.all(Array.from({ length: limit + 10 }, () => client.execute(action, CALLER)));
  const atOnce = await released;
  assert.deepEqual([atOnce.length, new Set(atOnce).size, peers.length], [limit, 10, limit + 10]);
});

test("cancelling ends the stream and the operation", async () => {
  const { mock, client, action } = await setUp();
  const cancelled = new Promise((resolve) => (mock.on.cancelOperation = ({ name }) => resolve(name) ?? {}));
  mock.on.execute = async function* (_, call) {
    yield inStage(EXECUTING);
    await once(call, "cancelled");
  };
  const stop = new AbortController();
  const running = client.execute(action, { ...CALLER, signal: stop.signal }, { onStage: () => stop.abort("enough") });
  assert.deepEqual([await running.catch((reason) => reason), await cancelled], ["enough", "job"]);
});

test("a server that stays down is tried by one round of requests, until the next command", async () => {
  const { mock, client, action } = await setUp({ retries: 2 });
  const { getActionResult } = mock.on;
  mock.on.getActionResult = () => Promise.reject({ code: Code.UNAVAILABLE });
  for (let call = 0; call < 50; call++) await assert.rejects(client.lookUp(action, CALLER), { kind: "unavailable" });
  assert.equal(mock.requests("getActionResult").length, 3);
  mock.on.getActionResult = getActionResult;
  client.forgetFailures();
  assert.equal(await client.lookUp(action, CALLER), undefined);
});

test("a server that answers one kind of request only with errors is soon left alone, for that kind", async () => {
  const { mock, client, action } = await setUp({ retries: 0 });
  mock.on.updateActionResult = () => Promise.reject({ code: Code.RESOURCE_EXHAUSTED });
  for (let call = 0; call < 10; call++) {
    await assert.rejects(client.uploadResult(action, { outputs: [] }, CALLER), /RESOURCE_EXHAUSTED/);
    assert.equal(await client.lookUp(action, CALLER), undefined);
  }
  assert.equal(mock.requests("updateActionResult").length, 3);
});

test("a server that never answers costs two deadlines", async () => {
  const { mock, client, action } = await setUp({ request_timeout_secs: 1 });
  mock.on.getActionResult = () => new Promise(() => {});
  for (let call = 0; call < 3; call++) await assert.rejects(client.lookUp(action, CALLER), /DEADLINE_EXCEEDED/);
  assert.equal(mock.requests("getActionResult").length, 2);
});

test("an execution may be quiet for longer than a deadline, but one on a frozen server is given up", async () => {
  const server = await startServer();
  const limits = { request_timeout_secs: 1, grpc_keepalive_time_secs: 3, grpc_keepalive_timeout_secs: 1 };
  const { client, prepare, execute } = await createClient(server.url, limits);
  const action = await prepare("sleep 1.5");
  assert.equal((await execute(action)).exitCode, 0);
  server.freeze();
  await assert.rejects(client.execute(action, CALLER), { kind: "unavailable" });
});

test("a credential that may not write still reads, and tries writing once", async () => {
  const { mock, client, action } = await setUp();
  mock.on.updateActionResult = () => Promise.reject({ code: Code.PERMISSION_DENIED });
  for (let call = 0; call < 3; call++) {
    await assert.rejects(client.uploadResult(action, { outputs: [] }, CALLER), { kind: "refused" });
  }
  assert.equal(await client.lookUp(action, CALLER), undefined);
  assert.equal(mock.requests("updateActionResult").length, 1);
});

test("the delay that a server asks for is read from its status", () => {
  const value = encode("RetryInfo", { retryDelay: { seconds: 2, nanos: 5e8 } });
  const metadata = new grpc.Metadata();
  const details = [{ typeUrl: "type.googleapis.com/google.rpc.RetryInfo", value }];
  metadata.set("grpc-status-details-bin", encode("Status", { details }));
  assert.equal(StatusError.ofCall({ code: Code.UNAVAILABLE, details: "", metadata }).retryDelay, 2500);
});

test("the real server runs a command, enforces its timeout, and keeps a result with all its parts", async () => {
  const server = await startServer();
  const { client, prepare, execute } = await createClient(server.url);
  const outputs = ["w/d", "w/x", "w/absent"];
  const script =
    "mkdir -p d/empty d/sub; cp é d/sub; cp é d; ln -s ../x d/l; cp é x; chmod +x x; echo out; echo err >&2";
  const ran = await execute(await prepare(script, { cwd: "w", files: { "w/é": "text" }, outputs }));
  const text = { kind: "file", digest: digestOf("text"), executable: false };
  const entries = Object.entries({
    empty: NOTHING,
    l: symlinkContent("../x"),
    é: text,
    sub: directoryContent([{ name: "é", content: text }]),
  });
  const directory = directoryContent(entries.map(([name, content]) => ({ name, content })));
  assert.deepEqual(
    [ran.outputs, ran.stdout, ran.stderr],
    [[directory, { ...text, executable: true }, undefined], "out\n", "err\n"],
  );

  const stored = { outputs: [...ran.outputs.slice(0, 2), symlinkContent("x")], stdout: "a", stderr: "b", note: "c" };
  const action = await prepare("elsewhere", { outputs });
  await client.uploadResult(action, stored, CALLER);
  const { outputs: found, stdout, stderr, note } = await (await createClient(server.url)).client.lookUp(action, CALLER);
  assert.deepEqual({ outputs: found, stdout, stderr, note }, stored);

  assert.equal((await execute(await prepare("tail -f /dev/null", { timeoutSeconds: 1 }))).timedOut, true);
});

// A server in memory, for what the real one does not offer or would never do. Its zstd is the reference program's.

import { execFileSync } from "node:child_process";
import { after } from "node:test";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { digestHash, digestOf } from "../../../packages/daemon/src/files/digest.ts";
import { toWire } from "../../../packages/daemon/src/files/directory-message.ts";
import {
  asBuffer,
  decode,
  encode,
  fromWire,
  METHODS,
  SHA256,
} from "../../../packages/daemon/src/remote/grpc/messages.ts";

export const Code = grpc.status;
const KINDS = { read: "serverStream", execute: "serverStream", waitExecution: "serverStream", write: "clientStream" };
const ZSTD = 1;

const servers = [];
after(() => {
  for (const server of servers) server.forceShutdown();
});

export function zstd(input, ...flags) {
  return execFileSync("zstd", ["-c", ...flags], { input, maxBuffer: Infinity });
}

/** The last message of an execution. */
export function finished(response) {
  return { name: "job", done: true, response: { value: encode("ExecuteResponse", response) } };
}

export function inStage(stage) {
  return { name: "job", metadata: { value: encode("OperationMetadata", { stage }) } };
}

/**
 * Replace a function of `mock.on` to change a method: it takes the request and the call, and throws `{ code }` to fail.
 * That of a stream is a generator, or takes an iterable. `mock.requests(method)` lists what was asked.
 */
export async function startMock(cache = {}, more = {}) {
  const blobs = new Map();
  const results = new Map();
  const partial = new Map();
  const log = [];
  const need = (found) => found ?? Promise.reject({ code: Code.NOT_FOUND });
  const named = (name) => name.split("/").slice(-2).join(":");
  const put = (bytes) => toWire(blobs.set(digestOf(bytes), Buffer.from(bytes)) && digestOf(bytes));
  const on = {
    getCapabilities: () => ({
      cache: { digestFunctions: [1], ...cache },
      execution: { isEnabled: true },
      highVersion: { major: 2, minor: 3 },
      ...more,
    }),
    getActionResult: ({ actionDigest }) => need(results.get(actionDigest.hash)),
    updateActionResult: ({ actionDigest, result }) => results.set(actionDigest.hash, result) && result,
    findMissingBlobs: ({ digests }) => ({ digests: digests.filter((digest) => !blobs.has(fromWire(digest))) }),
    batchUpdateBlobs: (request) => ({
      blobs: request.blobs.map(({ data, compressor }) => ({
        digest: put(compressor === ZSTD ? zstd(data, "-d") : data),
      })),
    }),
    batchReadBlobs: ({ digests, compressors }) => ({
      blobs: digests.map((digest) => {
        const data = blobs.get(fromWire(digest));
        if (!data) return { digest, status: { code: Code.NOT_FOUND } };
        return compressors.includes(ZSTD) ? { digest, data: zstd(data), compressor: ZSTD } : { digest, data };
      }),
    }),
    async *read({ name, offset }) {
      const rest = (await need(blobs.get(named(name)))).subarray(Number(offset));
      const data = name.includes("/zstd/") ? zstd(rest) : rest;
      for (let start = 0; start < data.length; start += 65536) yield { data: data.subarray(start, start + 65536) };
    },
    async write(requests) {
      let name;
      for await (const request of requests) {
        name ??= request.name;
        const before = partial.get(name) ?? Buffer.alloc(0);
        if (Number(request.offset) !== before.length) throw { code: Code.INVALID_ARGUMENT };
        const data = Buffer.concat([before, asBuffer(request.data)]);
        partial.set(name, data);
        if (!request.finishes) continue;
        put(name.includes("/zstd/") ? zstd(data, "-d") : data);
        return { committedSize: data.length };
      }
      throw { code: Code.INVALID_ARGUMENT };
    },
    queryWriteStatus: async ({ name }) => ({ committedSize: (await need(partial.get(name))).length }),
  };

  const server = new grpc.Server();
  servers.push(server);
  for (const [name, method] of Object.entries(METHODS)) {
    const kind = KINDS[name] ?? "unary";
    const parse = (bytes) => {
      const request = decode(method.request, bytes);
      log.push({ name, request: Object.assign(request, { wireSize: bytes.length }) });
      return request;
    };
    const handle = async (call, reply = (error) => (error ? call.emit("error", error) : call.end())) => {
      try {
        if (!on[name]) throw { code: Code.UNIMPLEMENTED };
        if (call.request && "digestFunction" in call.request && call.request.digestFunction !== SHA256) {
          throw { code: Code.INVALID_ARGUMENT, message: "no digest function" };
        }
        const answer = await on[name](call.request ?? call.iterator({ destroyOnReturn: false }), call);
        if (kind === "serverStream")
          for await (const message of answer) await promisify(call.write).call(call, message);
        reply(null, answer);
      } catch (error) {
        reply(error);
      }
    };
    server.register(method.path, handle, (message) => encode(method.response, message), parse, kind);
  }
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  return {
    url: `grpc://127.0.0.1:${port}`,
    on,
    blobs,
    put,
    setResult: (action, result) => results.set(digestHash(action.digest), result),
    requests: (name) => log.filter((entry) => entry.name === name).map(({ request }) => request),
  };
}

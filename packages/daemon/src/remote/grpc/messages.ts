// The messages of `schema.ts` as types, their encoding, and the procedures that take them.

import protobuf from "protobufjs";
import type { Digest } from "../../files/digest.ts";
import { RemoteFailure } from "../api.ts";
import { SCHEMA } from "./schema.ts";

/** A decoded one is an object, which `Number` converts. */
type Int64 = number | protobuf.Long;

export type WireDigest = { hash: string; sizeBytes: Int64 };
type Time = { seconds: Int64; nanos: number };
type Any = { typeUrl: string; value: Buffer };
export type Status = { code: number; message: string; details: Any[] };
type Pair = { name: string; value: string };
type Platform = { properties: Pair[] };
/** What a request that holds digests begins with. */
export type RequestScope = { instanceName: string; digestFunction: number };
type Version = { major: number; minor: number };
export type File = { name: string; digest: WireDigest | null; isExecutable: boolean };
export type Symlink = { name: string; target: string };
export type OutputDirectory = { name: string; treeDigest: WireDigest | null; rootDirectoryDigest: WireDigest | null };

export interface ActionResult {
  files: File[];
  directories: OutputDirectory[];
  symlinks: Symlink[];
  fileSymlinks: Symlink[];
  directorySymlinks: Symlink[];
  exitCode: number;
  stdoutRaw: Buffer;
  stdoutDigest: WireDigest | null;
  stderrRaw: Buffer;
  stderrDigest: WireDigest | null;
  metadata: { worker: string; queued: Time | null; started: Time | null; finished: Time | null; extras: Any[] } | null;
}

/** As they are when decoded: a field that was not sent has its default, which for a message is null. */
export interface WireMessages {
  Empty: object;
  Named: { name: string };
  Text: { value: string };
  Status: Status;
  RetryInfo: { retryDelay: Time | null };
  Command: Record<"arguments" | "outputFiles" | "outputDirectories" | "outputPaths", string[]> & {
    environment: Pair[];
    platform: Platform | null;
    workingDirectory: string;
  };
  Action: Record<"commandDigest" | "inputRootDigest", WireDigest | null> & {
    timeout: Time | null;
    doNotCache: boolean;
    salt: Buffer;
    platform: Platform | null;
  };
  Directory: { files: File[]; directories: { name: string; digest: WireDigest | null }[]; symlinks: Symlink[] };
  Tree: { root: Buffer; children: Buffer[] };
  ActionResult: ActionResult;
  GetResultRequest: RequestScope & { actionDigest: WireDigest; inlineStdout: boolean; inlineStderr: boolean };
  UpdateResultRequest: RequestScope & { actionDigest: WireDigest; result: ActionResult };
  ExecuteRequest: WireMessages["GetResultRequest"] & { skipCacheLookup: boolean };
  ExecuteResponse: { result: ActionResult | null; isCached: boolean; status: Status | null; message: string };
  OperationMetadata: { stage: number };
  Operation: { name: string; metadata: Any | null; done: boolean; error: Status | null; response: Any | null };
  FindMissingRequest: RequestScope & { digests: WireDigest[] };
  MissingBlobs: { digests: WireDigest[] };
  BatchUpdateRequest: RequestScope & { blobs: { digest: WireDigest; data: Uint8Array; compressor: number }[] };
  BatchUpdateResponse: { blobs: { digest: WireDigest | null; status: Status | null }[] };
  BatchReadRequest: RequestScope & { digests: WireDigest[]; compressors: number[] };
  BatchReadResponse: {
    blobs: { digest: WireDigest | null; status: Status | null; data: Buffer; compressor: number }[];
  };
  ReadRequest: { name: string; offset: Int64 };
  ReadResponse: { data: Buffer };
  WriteRequest: { name: string; offset: Int64; finishes: boolean; data: Uint8Array };
  WriteStatus: { committedSize: Int64; isComplete: boolean };
  Capabilities: {
    cache:
      | (Record<"digestFunctions" | "compressors" | "batchUpdateCompressors", number[]> & {
          update: { isEnabled: boolean } | null;
          maxBatchSize: Int64;
          maxBlobSize: Int64;
        })
      | null;
    execution: { isEnabled: boolean } | null;
    lowVersion: Version | null;
    highVersion: Version | null;
  };
  RequestMetadata: { tool: { name: string; version: string } } & Record<
    "actionId" | "invocationId" | "mnemonic" | "target" | "configuration",
    string
  >;
}

type MessageName = keyof WireMessages;

/** A message to send. Where its digest matters, a field with its default value must be left out. */
export type Outgoing<Message> = Message extends Uint8Array | Int64 | string | boolean
  ? Message
  : Message extends (infer Item)[]
    ? readonly Outgoing<Item>[]
    : { readonly [Field in keyof Message]?: Outgoing<Message[Field]> };

export const SHA256 = 1;

const { root } = protobuf.parse(SCHEMA, { keepCase: true });
const typeNamed = (name: MessageName): protobuf.Type => root.get(name) as protobuf.Type;

export function encode<Name extends MessageName>(name: Name, message: Outgoing<WireMessages[Name]>): Buffer {
  const type = typeNamed(name);
  return type.encode(message as object).finish() as Buffer;
}

export function decode<Name extends MessageName>(name: Name, bytes: Uint8Array): WireMessages[Name] {
  try {
    return typeNamed(name).decode(asBuffer(bytes)) as unknown as WireMessages[Name];
  } catch {
    throw new RemoteFailure("corrupt", `the server sent a malformed \`${name}\` message`);
  }
}

/** A `bytes` field that was not sent is decoded as an empty array. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
}

/** The hash becomes the name of a file in the store, so nothing else may pass. */
export function fromWire(digest: WireDigest | null): Digest {
  const size = Number(digest?.sizeBytes);
  if (!digest || !/^[0-9a-f]{64}$/.test(digest.hash) || !Number.isSafeInteger(size) || size < 0) {
    throw new RemoteFailure("corrupt", "the server sent a digest that is not a SHA-256 hash with a size");
  }
  return `${digest.hash}:${size}`;
}

export function milliseconds(time: Time | null | undefined): number | undefined {
  return time ? Number(time.seconds) * 1000 + time.nanos / 1e6 : undefined;
}

// The remote procedures that bk calls.

export interface Method<Request, Response> {
  readonly path: string;
  readonly request: MessageName;
  readonly response: MessageName;
  serialize(request: Outgoing<Request>): Buffer;
  deserialize(bytes: Buffer): Response;
}

function method<Request extends MessageName, Response extends MessageName>(
  path: string,
  request: Request,
  response: Response,
): Method<WireMessages[Request], WireMessages[Response]> {
  return {
    path,
    request,
    response,
    serialize: (message) => encode(request, message),
    deserialize: (bytes) => decode(response, bytes),
  };
}

const API = "/build.bazel.remote.execution.v2";
const STORAGE = `${API}.ContentAddressableStorage`;
const BYTE_STREAM = "/google.bytestream.ByteStream";

export const METHODS = {
  getCapabilities: method(`${API}.Capabilities/GetCapabilities`, "Named", "Capabilities"),
  getActionResult: method(`${API}.ActionCache/GetActionResult`, "GetResultRequest", "ActionResult"),
  updateActionResult: method(`${API}.ActionCache/UpdateActionResult`, "UpdateResultRequest", "ActionResult"),
  findMissingBlobs: method(`${STORAGE}/FindMissingBlobs`, "FindMissingRequest", "MissingBlobs"),
  batchUpdateBlobs: method(`${STORAGE}/BatchUpdateBlobs`, "BatchUpdateRequest", "BatchUpdateResponse"),
  batchReadBlobs: method(`${STORAGE}/BatchReadBlobs`, "BatchReadRequest", "BatchReadResponse"),
  read: method(`${BYTE_STREAM}/Read`, "ReadRequest", "ReadResponse"),
  write: method(`${BYTE_STREAM}/Write`, "WriteRequest", "WriteStatus"),
  queryWriteStatus: method(`${BYTE_STREAM}/QueryWriteStatus`, "Named", "WriteStatus"),
  execute: method(`${API}.Execution/Execute`, "ExecuteRequest", "Operation"),
  waitExecution: method(`${API}.Execution/WaitExecution`, "Named", "Operation"),
  cancelOperation: method("/google.longrunning.Operations/CancelOperation", "Named", "Empty"),
};

// The remote procedures that bk calls.

import { type Draft, decode, encode, type MessageName, type WireMessages } from "./messages.ts";

export interface Method<Request, Response> {
  readonly path: string;
  readonly request: MessageName;
  readonly response: MessageName;
  serialize(request: Draft<Request>): Buffer;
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

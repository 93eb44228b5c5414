// A persistent worker for tests: it writes its process id to the path that a request names, unless told otherwise.

import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import protobuf from "protobufjs";

const { root } = protobuf.parse(`
  syntax = "proto3";
  message Pair { string key = 1; string value = 2; }
  message Command { repeated string argv = 1; repeated Pair env = 2; }
  message Response { int32 code = 1; string stderr = 2; }
  message StreamedCommand { Command command = 1; uint64 id = 2; }
  message StreamedResponse { Response response = 1; uint64 id = 2; }
`);

function respond({ argv: [output], env }) {
  const behaviour = env.find(({ key }) => key === "BEHAVIOUR").value;
  if (behaviour === "refuse") return { code: 7, stderr: "refused" };
  if (behaviour === "crash") {
    console.error("out of cheese");
    process.exit(1);
  }
  writeFileSync(output, `worker ${process.pid}`);
  return {};
}

function method(path, request, response, streams) {
  return {
    path,
    requestStream: streams,
    responseStream: streams,
    requestDeserialize: (bytes) => root.lookupType(request).decode(bytes),
    responseSerialize: (value) => Buffer.from(root.lookupType(response).encode(value).finish()),
  };
}

// The connection closes when this process ends.
if (process.env.LIFELINE) connect(process.env.LIFELINE);

const server = new Server();
if (process.argv[2] === "streaming") {
  server.addService(
    { run: method("/worker.WorkerStreaming/ExecuteStream", "StreamedCommand", "StreamedResponse", true) },
    { run: (call) => call.on("data", ({ command, id }) => call.write({ response: respond(command), id })) },
  );
} else {
  server.addService(
    { run: method("/worker.Worker/Execute", "Command", "Response", false) },
    { run: (call, reply) => reply(null, respond(call.request)) },
  );
}
server.bindAsync(`unix://${process.env.WORKER_SOCKET}`, ServerCredentials.createInsecure(), () => {});

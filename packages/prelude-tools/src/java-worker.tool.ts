// Serves bk's worker protocol for a JVM, which has no gRPC. The arguments are the command that starts the JVM.

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { type handleUnaryCall, Server, ServerCredentials } from "@grpc/grpc-js";
import protobuf from "protobufjs";

interface Request {
  readonly argv: Buffer[];
  readonly env: { readonly name: Buffer; readonly value: Buffer }[];
}

interface Reply {
  readonly status: number;
  readonly stderr: string;
}

/** Marks the JVM's replies, since the JVM itself may print to stdout too. Lines are as in prelude/java/tools/Worker.java. */
const REPLY = /bk-reply (\d+) (\d+) (\S*)$/;

const { root: messages } = protobuf.parse(`
  syntax = "proto3";
  message Variable { bytes name = 1; bytes value = 2; }
  message Request { repeated bytes argv = 1; repeated Variable env = 2; }
  message Reply { int32 status = 1; string stderr = 2; }
`);

const [program, ...args] = process.argv.slice(2);
const jvm = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
const pending = new Map<number, (reply: Reply) => void>();
let lastId = 0;

function stop(reason: string): void {
  process.stderr.write(`${reason}\n`);
  process.exit(1);
}

jvm.on("error", (error) => stop(`cannot start ${program}: ${error.message}`));
jvm.on("close", (status, signal) => stop(`${program} ended with ${signal ?? `exit code ${status}`}`));
jvm.stdin.on("error", () => {});
createInterface({ input: jvm.stdout }).on("line", (line) => {
  const [, id, status, log] = REPLY.exec(line) ?? [];
  if (id === undefined) process.stderr.write(`${line}\n`);
  else pending.get(Number(id))?.({ status: Number(status), stderr: Buffer.from(log, "base64").toString() });
});

const execute: handleUnaryCall<Request, Reply> = ({ request }, respond) => {
  const id = ++lastId;
  pending.set(id, (reply) => {
    pending.delete(id);
    respond(null, reply);
  });
  const scratch = request.env.find(({ name }) => name.toString() === "BUCK_SCRATCH_PATH")?.value ?? Buffer.of();
  jvm.stdin.write(`${id} ${request.argv[0].toString("base64")} ${scratch.toString("base64")}\n`);
};

const server = new Server({ "grpc.enable_channelz": 0 });
server.register(
  "/worker.Worker/Execute",
  execute,
  (reply: Reply) => Buffer.from(messages.lookupType("Reply").encode(reply).finish()),
  (bytes: Buffer) => {
    const type = messages.lookupType("Request");
    return type.toObject(type.decode(bytes), { arrays: true }) as Request;
  },
  "unary",
);
server.bindAsync(`unix://${process.env.WORKER_SOCKET}`, ServerCredentials.createInsecure(), (error) => {
  if (error) stop(`cannot listen on WORKER_SOCKET: ${error.message}`);
});

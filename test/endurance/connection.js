// Sends a daemon the request that the client would, from this process. That spares a step the start of Node, which is
// most of its cost, and puts the command within a millisecond of the last edit.

import { once } from "node:events";
import { WebSocket } from "ws";
import { matchCommand, parseOptions } from "../../packages/client/src/arguments/parse.ts";
import { daemonCommands } from "../../packages/protocol/src/commands/index.ts";
import { Channel } from "../../packages/protocol/src/index.ts";

const connect = (endpoint) => new WebSocket(`ws+unix:${endpoint.slice("uds:".length)}`);

/** The `process_info` of whichever daemon listens there now. */
export async function describeDaemon(endpoint) {
  const socket = connect(endpoint);
  await once(socket, "open");
  socket.send(JSON.stringify({ type: "status" }));
  const [data] = await once(socket, "message");
  socket.terminate();
  return JSON.parse(data).status.process_info;
}

/** `daemon` is the `process_info` of `bk status`. The result has no `exitCode` if the daemon died first. */
export function request(project, daemon, argv) {
  const { command, rest } = matchCommand(daemonCommands, argv);
  const run = {
    type: "run",
    build: daemon.version,
    root: project.root,
    command: command.name,
    options: parseOptions(command, rest),
    argv,
    expandedArgv: argv,
    console: "plain",
    color: false,
    cwd: project.root,
    env: project.env,
    pid: process.pid,
  };
  const socket = connect(daemon.endpoint);
  const result = { stdout: "", stderr: "", exitCode: undefined };
  socket.on("open", () => socket.send(JSON.stringify(run)));
  socket.on("error", (error) => {
    result.stderr += error.message;
  });
  socket.on("message", (data, isBinary) => {
    if (isBinary) result[data[0] === Channel.stdout ? "stdout" : "stderr"] += data.subarray(1);
    else result.exitCode ??= JSON.parse(data).exitCode;
    if (result.exitCode !== undefined) socket.terminate();
  });
  const finished = new Promise((resolve) => socket.on("close", () => resolve(result)));
  return { finished, hangUp: () => socket.terminate() };
}

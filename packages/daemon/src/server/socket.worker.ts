// The socket thread: serves the clients' websockets, and passes their commands on to the graph thread.
// It runs no Starlark, so it can always answer.

import { randomUUID } from "node:crypto";
import { renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { type MessagePort, workerData } from "node:worker_threads";
import { type DaemonStatus, outputDirectory, type Request, type RunRequest } from "@bk/protocol";
import { type WebSocket, WebSocketServer } from "ws";
import { takeSnapshot } from "../events/snapshot.ts";
import { Client, type PendingCommand } from "./client.ts";
import { openLog, reportIntervalMs, Watchdog } from "./daemon-log.ts";
import { INTERRUPTED, onArrival } from "./precedence.ts";
import { nestingOf } from "./processes.ts";
import { StandIn } from "./stand-in.ts";
import type { SocketSetup, ToGraph, ToSocket, Vitals } from "./thread-messages.ts";
import { isSameFile } from "./thread-messages.ts";

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

const port: MessagePort = workerData;
const send = (message: ToGraph): void => port.postMessage(message);

class SocketServer {
  private readonly clients = new Map<number, Client>();
  private readonly standIn: StandIn;
  private readonly startedAt = new Date();
  private readonly logger = openLog();
  private readonly watchdog = new Watchdog(this.logger, reportIntervalMs());
  private lastId = 0;

  constructor(
    private readonly setup: SocketSetup,
    private vitals: Vitals,
  ) {
    this.standIn = new StandIn(setup, () => this.commands, send);
  }

  listen(): void {
    const { files } = this.setup;
    const webSockets = new WebSocketServer({ noServer: true, clientTracking: false });
    const http = createServer((_request, response) => response.writeHead(426).end());
    http.on("upgrade", (request, stream, head) => {
      webSockets.handleUpgrade(request, stream, head, (webSocket) => this.accept(webSocket));
    });
    writeFileSync(files.info, `${JSON.stringify(this.processInfo())}\n`);
    // A thread that ends deletes the name that it has bound, which by then could be another daemon's socket.
    const boundName = `${files.directory}/new`;
    rmSync(boundName, { recursive: true, force: true });
    http.listen(boundName, () => {
      renameSync(boundName, files.socket);
      send({ type: "listening" });
    });
  }

  hearGraph(message: ToSocket): void {
    this.watchdog.noteSignOfLife();
    const client = "id" in message ? this.clients.get(message.id) : undefined;
    if (message.type === "output") client?.write(message.bytes);
    else if (message.type === "reply") client?.reply(message.reply);
    else if (message.type === "stopping") client?.command?.noteStop(message.stop);
    else if (message.type === "started" && client?.command) client.command.hasStarted = true;
    else if (message.type === "ending" && client?.command) client.command.isEnding = true;
    else if (message.type === "drop") client?.drop();
    else if (message.type === "vitals") this.vitals = message.vitals;
    else if (message.type === "pong") this.standIn.notePong();
    else if (message.type === "flush") send({ type: "flushed" });
    if (message.type === "stopping") this.standIn.watch();
  }

  /** Those that have no result yet, oldest first. */
  private get commands(): PendingCommand[] {
    return [...this.clients.values()].flatMap(({ command }) => command ?? []).sort((a, b) => a.since - b.since);
  }

  private accept(webSocket: WebSocket): void {
    const client = new Client(++this.lastId, webSocket, send);
    this.clients.set(client.id, client);
    webSocket.on("error", ({ message }) => this.logger.warn({ error: message }, "a connection failed"));
    webSocket.on("close", () => {
      this.clients.delete(client.id);
      this.logger.debug({ connection: client.id }, "connection closed");
      send({ type: "closed", id: client.id });
    });
    webSocket.on("message", (data) => {
      try {
        this.hearClient(client, JSON.parse(data.toString()));
      } catch (error) {
        // Not the error's message, which may quote the request and so the client's environment.
        this.logger.warn({ error: (error as Error).name }, "refused a request");
        client.drop();
      }
    });
  }

  private hearClient(client: Client, request: Request): void {
    const { id } = client;
    if (request.type !== "received") this.logger.debug({ connection: id, type: request.type }, "request came");
    if (request.type === "run") this.start(client, request);
    else if (request.type === "cancel") client.command?.cancel(INTERRUPTED);
    else if (request.type === "received") send({ ...request, id });
    else if (request.type === "follow") send({ type: "follow", id, traceId: request.traceId });
    else if (request.type === "save") send({ type: "save", id });
    else if (request.type === "status") client.reply({ type: "status", status: this.status() });
    else if (request.type === "kill") this.kill();
    else client.drop();
    this.standIn.watch();
  }

  private start(client: Client, request: RunRequest): void {
    if (client.command) throw new RangeError("a connection takes one command");
    const { commands } = this;
    const wrapperId = request.env.BUCK_WRAPPER_UUID ?? "";
    const traceId = UUID.test(wrapperId) ? wrapperId.toLowerCase() : randomUUID();
    const hasCompany = commands.length > 0;
    const nesting = hasCompany ? nestingOf(request) : undefined;
    const arrival = { request, traceId, nesting, hasCompany };
    // The options of another build may have any shape. The graph thread turns it away.
    const isOurs = request.build === this.setup.build;
    const active = commands.filter(({ stop }) => !stop);
    const stop = isOurs && !nesting ? onArrival(request, active) : undefined;
    if (isOurs) client.begin(arrival, stop);
    send({ type: "run", id: client.id, arrival, stop });
  }

  private kill(): void {
    for (const command of this.commands) command.noteStop(INTERRUPTED);
    this.standIn.noteKill();
    send({ type: "kill" });
  }

  private processInfo(): DaemonStatus["process_info"] {
    return { pid: process.pid, endpoint: `uds:${this.setup.files.socket}`, version: this.setup.build };
  }

  private status(): DaemonStatus {
    const { scope, rootIdentity } = this.setup;
    return {
      process_info: this.processInfo(),
      start_time: this.startedAt.toISOString(),
      uptime_s: Math.floor(process.uptime()),
      project_root: scope.root,
      isolation_dir: scope.isolationDir,
      valid_working_directory: isSameFile(scope.root, rootIdentity),
      valid_buck_out_mount: isUsable(outputDirectory(scope)),
      observe_reads: this.vitals.observeReads,
      active_commands: this.commands.map(({ traceId, request }) => ({ trace_id: traceId, argv: request.argv })),
      snapshot: takeSnapshot(this.vitals),
    };
  }
}

/** One that is missing will be made; a stale or disconnected mount fails in other ways. */
function isUsable(directory: string): boolean {
  try {
    return statSync(directory, { throwIfNoEntry: false })?.isDirectory() ?? true;
  } catch {
    return false;
  }
}

let server: SocketServer | undefined;
port.on("message", (message: ToSocket) => {
  if (message.type !== "listen") return server?.hearGraph(message);
  server = new SocketServer(message.setup, message.vitals);
  server.listen();
});

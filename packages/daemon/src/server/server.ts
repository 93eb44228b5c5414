// Serves a project's clients on a Unix socket, and decides when the daemon leaves.

import { once } from "node:events";
import { existsSync, fstatSync, openSync, rmSync, type Stats, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { Duplex } from "node:stream";
import { renderDiagnostic } from "@bk/diagnostics";
import {
  Channel,
  type DaemonFiles,
  type DaemonScope,
  type DaemonStatus,
  ExitCode,
  outputDirectory,
  type Request,
  type RunRequest,
} from "@bk/protocol";
import type { Logger } from "pino";
import { type WebSocket, WebSocketServer } from "ws";
import { handlers } from "../commands/index.ts";
import { Workspace } from "../commands/workspace.ts";
import { loadCompressor } from "../events/log-file.ts";
import { takeSnapshot } from "../events/snapshot.ts";
import { removePath } from "../files/disk.ts";
import { cacheDirectory } from "../store/index.ts";
import { CommandRun } from "./command-run.ts";
import { Connection } from "./connection.ts";
import { Inheritance } from "./inheritance.ts";
import { nestingOf } from "./nesting.ts";
import { onArrival, onBlocked, onStall } from "./precedence.ts";

const TICK_MS = 100;
const CHECK_MS = 1000;
const SHUTDOWN_DEADLINE_MS = 2000;
const DEFAULT_IDLE_SECONDS = 4 * 24 * 60 * 60;

export interface ServerSetup {
  readonly scope: DaemonScope;
  readonly files: DaemonFiles;
  readonly build: string;
  readonly logger: Logger;
}

export class Server {
  private readonly http = createServer((_request, response) => response.writeHead(426).end());
  private readonly runs = new Map<CommandRun, Promise<void>>();
  private readonly inheritance = new Inheritance();
  private readonly startedAt = new Date();
  private readonly idleLimitMs = (Number(process.env.BK_DAEMON_IDLE_SECONDS) || DEFAULT_IDLE_SECONDS) * 1000;
  /** Its descriptor stays open, so that no new directory can take the inode's number. */
  private readonly rootIdentity: Stats;
  private readonly workspace: Workspace;
  private socketIdentity: Stats | undefined;
  private ticker: NodeJS.Timeout | undefined;
  private lastTickAt = 0;
  private lastUsedAt = performance.now();
  private commandsServed = 0;
  private leavingBecause: string | undefined;

  constructor(private readonly setup: ServerSetup) {
    this.rootIdentity = fstatSync(openSync(setup.scope.root, "r"));
    this.workspace = new Workspace({ ...setup.scope, env: process.env, build: setup.build });
  }

  /** Call it while holding the daemon's lock. */
  async listen(): Promise<void> {
    const { files } = this.setup;
    await loadCompressor();
    const webSockets = new WebSocketServer({ noServer: true, clientTracking: false });
    this.http.on("upgrade", (request, stream, head) => {
      webSockets.handleUpgrade(request, stream, head, (webSocket) => this.accept(webSocket, stream));
    });
    for (const path of [files.socket, files.stopMarker, files.info]) removePath(path);
    writeFileSync(files.info, `${JSON.stringify(this.processInfo())}\n`);
    await once(this.http.listen(files.socket), "listening");
    this.socketIdentity = statSync(files.socket);
    setInterval(() => this.checkReasonsToLeave(), CHECK_MS);
  }

  /** Cancels the running commands and exits. */
  async stop(reason: string): Promise<never> {
    for (const run of this.runs.keys()) run.cancel();
    setTimeout(() => this.exit(), SHUTDOWN_DEADLINE_MS);
    return this.leave(reason);
  }

  private accept(webSocket: WebSocket, stream: Duplex): void {
    const connection = new Connection(webSocket, stream);
    let run: CommandRun | undefined;
    const cancel = (): void => {
      if (run && this.runs.has(run)) run.cancel();
    };
    webSocket.on("error", (error) => this.setup.logger.warn({ err: error }, "a connection failed"));
    webSocket.on("close", cancel);
    webSocket.on("message", (data) => {
      try {
        const request = JSON.parse(data.toString()) as Request;
        if (request.type === "run") run = this.start(request, connection);
        else if (request.type === "cancel") cancel();
        else if (request.type === "received") run?.noteReceipt(request.takenAt, request.receivedAt);
        else if (request.type === "follow") this.follow(request.traceId, connection);
        else if (request.type === "status") connection.reply({ type: "status", status: this.status() });
        else if (request.type === "kill") void this.stop("a client asked");
        else webSocket.terminate();
      } catch (error) {
        // Not the error's message, which may quote the request and so the client's environment.
        this.setup.logger.warn({ error: (error as Error).name }, "refused a request");
        webSocket.terminate();
      }
    });
  }

  private start(request: RunRequest, connection: Connection): CommandRun | undefined {
    const nesting = this.runs.size > 0 ? nestingOf(request) : undefined;
    // A daemon that is leaving still finishes its commands, and a nested one is part of those.
    const reason = (nesting ? undefined : this.leavingBecause) ?? this.mismatch(request);
    if (reason && nesting) {
      const message = `bk was run by an action, so it cannot replace the daemon, although ${reason}`;
      connection.output(Channel.stderr).write(`${renderDiagnostic({ message, remedy: "give it --isolation-dir" })}\n`);
      connection.reply({ type: "result", exitCode: ExitCode.userError });
      return undefined;
    }
    if (reason) {
      connection.reply({ type: "outdated", reason, busy: this.runs.size > 0 });
      void this.leave(reason);
      return undefined;
    }
    const handler = handlers.find(({ declaration }) => declaration.name === request.command);
    if (!handler) throw new RangeError(`no handler for ${request.command}`);
    const run: CommandRun = new CommandRun(request, this.setup.scope, this.workspace, connection, {
      nesting,
      poll: () => this.poll(),
      onBlocked: () => onBlocked(run, [...this.runs.keys()]),
    });
    onArrival(run, [...this.runs.keys()]);
    if (this.runs.size === 0) {
      this.lastTickAt = performance.now();
      this.ticker = setInterval(() => this.tick(), TICK_MS);
    }
    // It starts in a microtask, so that it is already listed when its Starlark first polls.
    const finished = Promise.resolve().then(() => run.run(handler));
    this.runs.set(
      run,
      finished.then(() => this.finish(run)),
    );
    if (request.options.noBuckd) void this.leave("it was started for one command with --no-buckd");
    return run;
  }

  private follow(traceId: string | undefined, connection: Connection): void {
    const runs = [...this.runs.keys()].filter(
      ({ invocation }) => (traceId ?? invocation.traceId) === invocation.traceId,
    );
    if (!runs.reverse().some((run) => run.addFollower(connection))) connection.reply({ type: "following", bytes: 0 });
  }

  private finish(run: CommandRun): void {
    this.runs.delete(run);
    this.lastUsedAt = performance.now();
    if (this.runs.size === 0) clearInterval(this.ticker);
    this.commandsServed++;
  }

  private mismatch(request: RunRequest): string | undefined {
    if (request.build !== this.setup.build) return "it is another build of bk";
    if (request.root !== this.setup.scope.root || !this.rootExists()) return "its project was replaced";
    if (cacheDirectory(request.env) !== cacheDirectory(process.env)) return "it uses another cache directory";
    if (request.options.noBuckd && this.commandsServed + this.runs.size > 0) return "--no-buckd needs a new one";
    // None of that is worth a wait for running commands, or the failure of a nested one.
    return this.runs.size === 0 ? this.inheritance.shortcomingFor(request) : undefined;
  }

  private poll(): void {
    if (performance.now() - this.lastTickAt < TICK_MS) return;
    this.tick();
    onStall([...this.runs.keys()], this.setup.files);
  }

  private tick(): void {
    this.lastTickAt = performance.now();
    if (existsSync(this.setup.files.stopMarker)) void this.stop("a client asked");
    for (const run of this.runs.keys()) run.tick();
  }

  private checkReasonsToLeave(): void {
    if (!this.rootExists()) void this.stop("the project was deleted");
    else if (!this.ownsSocket()) void this.stop("the socket was deleted");
    else if (this.runs.size === 0 && performance.now() - this.lastUsedAt > this.idleLimitMs) void this.stop("idle");
  }

  private rootExists(): boolean {
    return isSameFile(this.setup.scope.root, this.rootIdentity);
  }

  private ownsSocket(): boolean {
    return isSameFile(this.setup.files.socket, this.socketIdentity);
  }

  /** Takes no more commands, and exits once the running ones have ended. */
  private async leave(reason: string): Promise<never> {
    if (this.leavingBecause !== undefined) return new Promise(() => {});
    this.leavingBecause = reason;
    this.setup.logger.info({ reason }, "leaving");
    await Promise.all(this.runs.values());
    setTimeout(() => this.exit(), SHUTDOWN_DEADLINE_MS);
    await this.workspace.close();
    return this.exit();
  }

  private exit(): never {
    const { files } = this.setup;
    if (this.ownsSocket()) for (const path of [files.socket, files.info]) rmSync(path, { force: true });
    process.exit(0);
  }

  private processInfo(): DaemonStatus["process_info"] {
    return { pid: process.pid, endpoint: `uds:${this.setup.files.socket}`, version: this.setup.build };
  }

  private status(): DaemonStatus {
    const { scope } = this.setup;
    return {
      process_info: this.processInfo(),
      start_time: this.startedAt.toISOString(),
      uptime_s: Math.floor(process.uptime()),
      project_root: scope.root,
      isolation_dir: scope.isolationDir,
      valid_working_directory: this.rootExists(),
      valid_buck_out_mount: isUsable(outputDirectory(scope)),
      observe_reads: this.workspace.executor.observation,
      active_commands: [...this.runs.keys()].map((run) => ({
        trace_id: run.invocation.traceId,
        argv: run.request.argv,
      })),
      snapshot: takeSnapshot(this.workspace.graph),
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

function isSameFile(path: string, identity: Stats | undefined): boolean {
  try {
    const { dev, ino } = statSync(path);
    return dev === identity?.dev && ino === identity.ino;
  } catch {
    return false;
  }
}

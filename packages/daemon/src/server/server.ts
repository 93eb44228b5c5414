// Runs the commands that the socket thread passes on, and decides when the daemon leaves.

import { fstatSync, openSync, rmSync, statSync } from "node:fs";
import type { MessagePort } from "node:worker_threads";
import { renderDiagnostic } from "@bk/diagnostics";
import { Channel, type DaemonFiles, type DaemonScope, ExitCode, type RunRequest } from "@bk/protocol";
import type { Logger } from "pino";
import { handlers } from "../commands/handlers.ts";
import { Workspace } from "../commands/workspace.ts";
import { loadCompressor } from "../events/log-file.ts";
import { figuresOf } from "../events/snapshot.ts";
import { removePath } from "../files/disk.ts";
import { runningEvaluations } from "../loading/modules/thread.ts";
import { cacheDirectory } from "../store/index.ts";
import { CommandRun } from "./command-run.ts";
import { Connection } from "./connection.ts";
import { trimLog } from "./daemon-log.ts";
import { Inheritance } from "./inheritance.ts";
import { onBlocked, type Stop } from "./precedence.ts";
import type { Arrival, ToGraph, Vitals } from "./thread-messages.ts";
import { type FileIdentity, isSameFile, SocketThread } from "./thread-messages.ts";

const POLL_MS = 2;
const TICK_MS = 100;
const CHECK_MS = 1000;
const SHUTDOWN_DEADLINE_MS = 2000;
const DEFAULT_IDLE_SECONDS = 4 * 24 * 60 * 60;

export interface ServerSetup {
  readonly scope: DaemonScope;
  readonly files: DaemonFiles;
  readonly build: string;
  readonly logger: Logger;
  /** Leads to the socket thread. */
  readonly port: MessagePort;
}

export class DaemonServer {
  private readonly socketThread: SocketThread;
  /** By the id of the connection, while it is open. */
  private readonly clients = new Map<number, { readonly connection: Connection; run?: CommandRun }>();
  private readonly runs = new Map<CommandRun, Promise<void>>();
  private readonly inheritance = new Inheritance();
  private readonly idleLimitMs = (Number(process.env.BK_DAEMON_IDLE_SECONDS) || DEFAULT_IDLE_SECONDS) * 1000;
  /** Its descriptor stays open, so that no new directory can take the inode's number. */
  private readonly rootIdentity: FileIdentity;
  private readonly workspace: Workspace;
  private socketIdentity: FileIdentity | undefined;
  private ticker: NodeJS.Timeout | undefined;
  private onListening = (): void => {};
  private lastPollAt = 0;
  private lastTickAt = 0;
  private lastCheckAt = performance.now();
  private lastUsedAt = performance.now();
  private commandsServed = 0;
  private leavingBecause: string | undefined;

  constructor(private readonly setup: ServerSetup) {
    const { dev, ino } = fstatSync(openSync(setup.scope.root, "r"));
    this.rootIdentity = { dev, ino };
    this.socketThread = new SocketThread(setup.port, (message) => this.receive(message));
    this.workspace = new Workspace({ ...setup.scope, env: process.env, build: setup.build });
  }

  /** Call it while holding the daemon's lock. */
  async listen(): Promise<void> {
    const { scope, files, build } = this.setup;
    await loadCompressor();
    for (const path of [files.socket, files.info]) removePath(path);
    const setup = { scope, files, build, rootIdentity: this.rootIdentity, runningEvaluations };
    this.socketThread.send({ type: "listen", setup, vitals: this.vitals() });
    await new Promise<void>((resolve) => {
      this.onListening = resolve;
    });
    this.socketIdentity = statSync(files.socket);
    setInterval(() => this.checkReasonsToLeave(), CHECK_MS);
  }

  /** Cancels the running commands and exits. */
  async stop(reason: string): Promise<void> {
    for (const run of this.runs.keys()) run.cancel();
    this.exitAtDeadline();
    return this.leave(reason);
  }

  /** Starlark may be on the stack. */
  private receive(message: ToGraph): void {
    if (message.type === "run") this.accept(message.id, message.arrival, message.stop);
    else if (message.type === "follow") this.follow(message.traceId, this.connect(message.id).connection);
    else if (message.type === "save") setImmediate(() => this.save(message.id));
    else if (message.type === "ping") setImmediate(() => this.socketThread.send({ type: "pong" }));
    else if (message.type === "kill") void this.stop("a client asked");
    else if (message.type === "listening") this.onListening();
    else if (message.type === "flushed") this.exit();
    else if ("id" in message) this.receiveForClient(message);
  }

  private receiveForClient(message: ToGraph & { readonly id: number }): void {
    const client = this.clients.get(message.id);
    const run = client?.run && this.runs.has(client.run) ? client.run : undefined;
    if (message.type === "cancel") run?.cancel(message.stop);
    else if (message.type === "compare" && run) this.compare(run);
    else if (message.type === "received") run?.noteReceipt(message.takenAt, message.receivedAt);
    else if (message.type === "taken") client?.connection.noteTaken(message.bytes);
    else if (message.type === "closed") {
      this.clients.delete(message.id);
      client?.connection.noteClosed();
      run?.cancel();
    }
  }

  private connect(id: number): { readonly connection: Connection; run?: CommandRun } {
    const client = this.clients.get(id) ?? { connection: new Connection(id, this.socketThread) };
    this.clients.set(id, client);
    return client;
  }

  private accept(id: number, arrival: Arrival, stop: Stop | undefined): void {
    const client = this.connect(id);
    try {
      client.run = this.start(arrival, client.connection);
      if (stop) client.run?.cancel(stop);
    } catch (error) {
      // Not the error's message, which may quote the request and so the client's environment.
      this.setup.logger.warn({ error: (error as Error).name }, "refused a request");
      client.connection.drop();
    }
  }

  private start(arrival: Arrival, connection: Connection): CommandRun | undefined {
    const { request, nesting } = arrival;
    // A daemon that is leaving still finishes its commands, and a nested one is part of those.
    const reason = (nesting ? undefined : this.leavingBecause) ?? this.mismatch(request);
    if (reason && nesting) {
      const message = `bk was run by an action, so it cannot replace the daemon, although ${reason}`;
      connection.output(Channel.stderr).write(`${renderDiagnostic({ message, remedy: "give it --isolation-dir" })}\n`);
      connection.reply({ type: "result", exitCode: ExitCode.userError });
      return undefined;
    }
    if (reason) {
      this.setup.logger.info({ traceId: arrival.traceId, reason }, "left a command to the next daemon");
      connection.reply({ type: "outdated", reason, busy: this.runs.size > 0 });
      void this.leave(reason);
      return undefined;
    }
    const handler = handlers.find(({ declaration }) => declaration.name === request.command);
    if (!handler) throw new RangeError(`no handler for ${request.command}`);
    const run: CommandRun = new CommandRun(arrival, this.setup.scope, this.workspace, connection, this.setup.logger, {
      poll: () => this.poll(),
      onBlocked: () => this.noteBlocked(run),
    });
    if (this.runs.size === 0) {
      this.lastTickAt = performance.now();
      this.ticker = setInterval(() => this.tick(), TICK_MS);
    }
    // It starts in a microtask, so that it is already listed when its Starlark first polls.
    const finished = Promise.resolve().then(() => run.run(handler, () => this.sendVitals()));
    this.runs.set(
      run,
      finished.then(() => this.finish(run)),
    );
    if (request.options.noBuckd) void this.leave("it was started for one command with --no-buckd");
    return run;
  }

  private noteBlocked(run: CommandRun): void {
    const blockers = [...this.runs.keys()].filter((each) => each.hasStarted && !each.invocation.signal.aborted);
    const traceIds = blockers.map(({ invocation }) => invocation.traceId);
    run.logger.info({ others: traceIds }, "command waits for others");
    for (const blocker of onBlocked(run, blockers)) blocker.stopWaitingForReader();
  }

  /** Does for a command behind an evaluation what its admission would, which needs the event loop. */
  private compare(run: CommandRun): void {
    if (run.hasStarted || run.invocation.signal.aborted) return;
    if (this.workspace.lifecycle.plainlyDiffers(run.invocation, run.request.options)) this.noteBlocked(run);
  }

  private follow(traceId: string | undefined, connection: Connection): void {
    const runs = [...this.runs.keys()].filter(
      ({ invocation }) => (traceId ?? invocation.traceId) === invocation.traceId,
    );
    if (!runs.reverse().some((run) => run.addFollower(connection))) connection.reply({ type: "following", bytes: 0 });
  }

  private save(id: number): void {
    try {
      if (this.workspace.graph.isIdle) this.workspace.save();
    } catch (error) {
      this.setup.logger.warn({ error: (error as Error).message }, "could not write to the cache");
    }
    this.socketThread.send({ type: "drop", id });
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

  /** Does the work of the event loop while an evaluation holds that up. */
  private poll(): void {
    const now = performance.now();
    if (now - this.lastPollAt < POLL_MS) return;
    this.lastPollAt = now;
    if (this.socketThread.receiveNow()) this.workspace.executor.sendOrdersNow();
    if (now - this.lastTickAt >= TICK_MS) this.tick();
    if (now - this.lastCheckAt >= CHECK_MS) this.checkReasonsToLeave();
  }

  private tick(): void {
    this.lastTickAt = performance.now();
    for (const run of this.runs.keys()) run.tick();
    this.sendVitals();
  }

  /** Ahead of time, so that `bk status` never waits for this thread. */
  private sendVitals(): void {
    this.socketThread.send({ type: "vitals", vitals: this.vitals() });
  }

  private vitals(): Vitals {
    return { ...figuresOf(this.workspace.graph), observeReads: this.workspace.executor.observation };
  }

  private checkReasonsToLeave(): void {
    this.lastCheckAt = performance.now();
    this.sendVitals();
    trimLog(this.setup.files.log);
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
  private async leave(reason: string): Promise<void> {
    if (this.leavingBecause !== undefined) return;
    this.leavingBecause = reason;
    this.setup.logger.info({ reason }, "leaving");
    await Promise.all(this.runs.values());
    this.exitAtDeadline();
    await this.workspace.close();
    // The last results may still be on their way through the socket thread.
    this.socketThread.send({ type: "flush" });
  }

  private exitAtDeadline(): void {
    setTimeout(() => {
      this.setup.logger.warn({ commands: this.runs.size }, "leaving before all work has ended");
      this.exit();
    }, SHUTDOWN_DEADLINE_MS);
  }

  private exit(): never {
    const { files } = this.setup;
    if (this.ownsSocket()) for (const path of [files.socket, files.info]) rmSync(path, { force: true });
    process.exit(0);
  }
}

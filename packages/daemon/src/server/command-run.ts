// One command from its request to its result: its log, its console and its cancellation.

import { writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import {
  Channel,
  type DaemonScope,
  ExitCode,
  FIRST_STREAM_CHANNEL,
  logDirectory,
  logFileName,
  type RunRequest,
  runsActions,
} from "@bk/protocol";
import { processExists } from "@bk/protocol/processes.ts";
import type { Logger } from "pino";
import { Audience } from "../commands/audience.ts";
import type { CommandOutcome, Handler, Output } from "../commands/command.ts";
import { outsideConfig } from "../commands/outside-config.ts";
import { Watch } from "../commands/watch.ts";
import type { Workspace } from "../commands/workspace.ts";
import { Invocation, type InvocationSetup, Profile } from "../events/invocation.ts";
import { LogWriter } from "../events/log-writer.ts";
import { Narrator } from "../events/narrator.ts";
import { ProgressTracker } from "../events/progress-tracker.ts";
import { secrets } from "../events/secrets.ts";
import { Snapshots } from "../events/snapshot.ts";
import { statIfPresent } from "../files/disk.ts";
import type { Connection } from "./connection.ts";
import { reportIntervalMs } from "./daemon-log.ts";
import { arrangeLinkedOutputs, prepareOutputDirectory } from "./output-directory.ts";
import { type Contender, INTERRUPTED, type Stop } from "./precedence.ts";
import type { Arrival } from "./thread-messages.ts";

const LOGGED_WORDS = 20;
const OUTDATED: Stop = { exitCode: ExitCode.interrupted, message: "Stopped: it is out of date." };

export class CommandRun implements Contender {
  readonly request: RunRequest;
  readonly invocation: Invocation;
  /** For the daemon's log. `log` is the command's own. */
  readonly logger: Logger;
  /** It no longer waits for other commands. */
  hasStarted = false;
  private readonly hadCompany: boolean;
  private readonly tracker = new ProgressTracker();
  private readonly narrator: Narrator;
  private readonly log: LogWriter;
  /** A client in another pid namespace has a pid that means nothing here. */
  private readonly clientIsVisible: boolean;
  private readonly snapshots: Snapshots;
  private readonly watch: Watch | undefined;
  private readonly followers = new Set<Connection>();
  private readonly streams: ReadonlyMap<string, Output>;
  private logPath: string | undefined;
  private stop: Stop | undefined;
  private reportedAtMs = 0;

  constructor(
    { request, traceId, nesting, hasCompany }: Arrival,
    private readonly scope: DaemonScope,
    private readonly workspace: Workspace,
    private readonly connection: Connection,
    logger: Logger,
    setup: Pick<InvocationSetup, "poll" | "onBlocked">,
  ) {
    this.request = request;
    this.hadCompany = hasCompany;
    const { options, env, cwd } = request;
    const header = {
      command_line_args: ["bk", ...request.argv],
      expanded_command_line_args: ["bk", ...request.expandedArgv],
      working_dir: cwd,
      project_root: scope.root,
      trace_id: traceId,
    };
    secrets.learn(env, request.expandedArgv);
    this.logger = logger.child({ traceId });
    const argv = request.argv.slice(0, LOGGED_WORDS).map((word) => secrets.hide(word));
    this.logger.info({ argv, client: request.pid, isNested: nesting && true }, "command came");
    this.log = new LogWriter(header, secrets, (path, error) => this.warnOfLostLog(path, error));
    const settings = { console: request.console, color: request.color, verbose: options.verbose };
    this.narrator = new Narrator(settings, this.tracker, connection.output(Channel.stderr).write);
    this.invocation = new Invocation({
      traceId,
      cwd: relative(scope.root, cwd),
      absoluteCwd: cwd,
      pipedText: request.pipedText,
      env: { ...env, BK_DAEMON_PID: `${process.pid}` },
      // `bk targets` has flags of the same names, which mean something else.
      execution: runsActions(options) ? options : undefined,
      sinks: [this.log, this.tracker, this.narrator],
      nesting,
      ...setup,
    });
    this.streams = new Map(
      request.streams?.map((path, index) => [path, connection.output(FIRST_STREAM_CHANNEL + index)]),
    );
    this.clientIsVisible = processExists(request.pid);
    this.snapshots = new Snapshots(workspace.graph, this.invocation, this.tracker);
    this.watch = options.watch ? new Watch(workspace, this.invocation, () => this.cancel(OUTDATED)) : undefined;
    if (this.watch) connection.onClose(() => this.watch?.stop());
  }

  /** Never rejects. The log is complete on disk before this gives the result. `onEnding` is called just before that. */
  async run(handler: Handler, onEnding: () => void): Promise<void> {
    const { invocation, connection, request, workspace, streams } = this;
    const name = request.command.split(" ")[0];
    const data = { [name.replace(/(?:^|-)(.)/g, (_, letter) => letter.toUpperCase())]: {} };
    const span = invocation.span("Command", { cli_args: ["bk", ...request.expandedArgv], data });
    const audience = new Audience(invocation, request.options);
    let outcome: CommandOutcome = {};
    let handOver: (() => number) | undefined;
    workspace.startingPrograms.noteClient(request.pid, request.env.BUCK_RUN_BUILD_ID);
    try {
      this.openFiles(handler);
      audience.readFlags();
      if (handler.isProfiled) invocation.profile = new Profile();
      const [stdout, stderr] = [connection.output(Channel.stdout), connection.output(Channel.stderr)];
      await workspace.lifecycle.run(invocation, request.options, async (ctx) => {
        this.hasStarted = true;
        this.logger.debug("command started");
        if (this.hadCompany) connection.announce("started");
        arrangeLinkedOutputs(this.scope);
        audience.readConfig(workspace.project, ctx);
        this.watch?.begin();
        invocation.instant("ConfigInputs", { inputs: outsideConfig(workspace.project, ctx) });
        outcome = (await handler.run(request.options, { workspace, ctx, invocation, stdout, stderr, streams })) ?? {};
        if (outcome.program && !invocation.signal.aborted) handOver = this.protectProgram();
      });
    } catch (error) {
      if (!invocation.signal.aborted) invocation.report(error);
    }
    const stop = this.stop ?? (invocation.signal.aborted ? INTERRUPTED : undefined);
    const exitCode = stop?.exitCode ?? outcome.exitCode ?? invocation.exitCode;
    const succeeded = exitCode === ExitCode.success;
    const interrupted = invocation.signal.aborted || undefined;
    if (stop) {
      connection.announce("ending");
      invocation.print(stop.message);
    }
    this.snapshots.finish();
    span.end({ is_success: succeeded, interrupted, data });
    this.log.finish({
      exit_code: exitCode,
      result: { [`${name.replaceAll("-", "_")}_response`]: outcome.response ?? {} },
    });
    if (this.logPath) workspace.logs.noteEnd(this.logPath);
    this.logger.info({ exitCode, ms: Math.round(this.tracker.elapsedMs), ...this.tracker.counts }, "command ended");
    onEnding();
    const startBy = handOver?.();
    connection.reply({
      type: "result",
      exitCode,
      program: succeeded ? outcome.program : undefined,
      startBy: succeeded ? startBy : undefined,
      isLast: request.options.noBuckd,
      reporting: audience.reporting(this.logPath, succeeded),
    });
    for (const follower of this.followers) follower.reply({ type: "result", exitCode });
    this.watch?.end();
    void this.watch?.changed.then((paths) => connection.reply({ type: "changed", paths }));
  }

  /** False if the command keeps no log. */
  addFollower(follower: Connection): boolean {
    this.log.flush();
    const bytes = this.logPath && statIfPresent(this.logPath)?.size;
    if (!bytes) return false;
    const { write } = follower.output(Channel.stdout);
    const send = (lines: Buffer): void => (follower.isFarBehind ? follower.drop() : write(lines));
    follower.reply({ type: "following", path: this.logPath, bytes });
    follower.onClose(() => this.log.followers.delete(send));
    this.log.followers.add(send);
    this.followers.add(follower);
    return true;
  }

  noteReceipt(takenAt: number, receivedAt: number): void {
    this.snapshots.noteReceipt(takenAt, receivedAt);
  }

  cancel(stop = INTERRUPTED): void {
    if (!this.stop) {
      this.connection.announceStop(stop);
      this.logger.info({ reason: stop.message }, "command is being stopped");
    }
    this.stop ??= stop;
    this.invocation.cancel();
    this.stopWaitingForReader();
  }

  stopWaitingForReader(): void {
    this.connection.releaseWriters();
  }

  /** The periodic work. It needs no turn of the event loop, so a busy Starlark loop can call it too. */
  tick(): void {
    if (this.clientHasEnded()) this.cancel();
    const takenAt = this.snapshots.takeIfDue();
    if (takenAt !== undefined) this.connection.reply({ type: "snapshot", takenAt });
    this.log.flush();
    if (this.tracker.elapsedMs - this.reportedAtMs >= reportIntervalMs()) this.reportState();
    if (this.request.console !== "live") this.narrator.showSignOfLife(this.invocation.blockedActions);
    else {
      this.connection.reply({ type: "progress", progress: this.tracker.progress(this.invocation.blockedActions) });
    }
    for (const connection of [this.connection, ...this.followers]) connection.flush();
  }

  /** All that a command can wait for, so that the last such line explains a hang. */
  private reportState(): void {
    const { elapsedMs, pending, running } = this.tracker.progress(this.invocation.blockedActions);
    this.reportedAtMs = elapsedMs;
    const state = {
      ms: Math.round(elapsedMs),
      waitsForOtherCommands: !this.hasStarted,
      waitsForReader: this.connection.isFarBehind,
      isBeingStopped: this.stop !== undefined,
      pending,
      running: running.map(({ text, elapsedMs }) => ({ text: secrets.hide(text), ms: Math.round(elapsedMs) })),
      memoryBytes: process.memoryUsage.rss(),
    };
    this.logger.info(state, "command is still running");
  }

  private protectProgram(): () => number {
    const program = { pid: this.request.pid, traceId: this.invocation.traceId, hasEnded: () => this.clientHasEnded() };
    return this.workspace.startingPrograms.add(program);
  }

  private clientHasEnded(): boolean {
    return this.clientIsVisible && !processExists(this.request.pid);
  }

  private openFiles({ isUnlogged }: Handler): void {
    const { traceId } = this.invocation;
    const { eventLog, writeBuildId } = this.request.options;
    const path = join(logDirectory(this.scope), logFileName(new Date(), this.request.command, traceId));
    try {
      prepareOutputDirectory(this.scope);
      if (!isUnlogged) {
        this.log.addFile(path);
        this.logPath = path;
        this.workspace.logs.noteStart(path);
      }
    } catch (error) {
      if (error instanceof UserError) throw error;
      this.warnOfLostLog(path, error);
    }
    const [logStream, idStream] = [eventLog, writeBuildId].map((path) => this.streams.get(path ?? ""));
    if (logStream) this.log.addStream(logStream.write, eventLog ?? "");
    else this.writeUserFile("--event-log", eventLog, (file) => this.log.addFile(file));
    if (idStream) idStream.write(traceId);
    else this.writeUserFile("--write-build-id", writeBuildId, (file) => writeFileSync(file, traceId));
  }

  private writeUserFile(flag: string, path: string | undefined, write: (absolutePath: string) => void): void {
    try {
      if (path !== undefined) write(resolve(this.request.cwd, path));
    } catch (error) {
      throw new UserError(`cannot write the file of \`${flag}\`: ${(error as Error).message}`);
    }
  }

  private warnOfLostLog(path: string, error: unknown): void {
    this.invocation.warn({ message: `cannot write the event log ${path}: ${(error as Error).message}` });
  }
}

// Runs one command in the daemon and shows what comes back.

import { EnvironmentError } from "@bk/diagnostics";
import {
  Channel,
  type CommonOptions,
  daemonDirectory,
  daemonFiles,
  ExitCode,
  FIRST_STREAM_CHANNEL,
  type Reply,
  type Reporting,
  type RunRequest,
} from "@bk/protocol";
import type { ProgramToRun } from "@bk/protocol/commands/run.ts";
import type { LiveConsole } from "../console/live.lazy.ts";
import { chooseConsole, printNote, write, writeFully } from "../console/stdio.ts";
import type { CommandFiles } from "../files/command-files.lazy.ts";
import { onSignal, ownPid } from "../process/shell.ts";
import { findScope, workingDirectory } from "../project.ts";
import { connectError, connectOrStart, thisBuild } from "./connect.ts";
import type { DaemonSocket } from "./websocket.ts";

const MAX_ATTEMPTS = 10;
/** One Ctrl-C can come twice: from the terminal, and from a parent that passes it on. */
const SAME_INTERRUPT_MS = 100;
/** What a pipe is sure to take without blocking. */
const PIPE_BYTES = 16 * 1024;

export interface DaemonCommand {
  readonly command: string;
  readonly options: CommonOptions;
  readonly argv: readonly string[];
  readonly expandedArgv: readonly string[];
  readonly files?: CommandFiles;
}

/** For `--watch`: hears the result, while the exchange goes on until a file changes or the listener calls `end`. */
type ResultListener = (exitCode: number, program: ProgramToRun | undefined, end: () => void) => void;

/** Returns the exit code. */
export async function runInDaemon(command: DaemonCommand): Promise<number> {
  const ending = await exchange(command);
  if (typeof ending === "number") return ending;
  return "argv" in ending ? (await import("../process/hand-over.lazy.ts")).handOver(ending) : ExitCode.success;
}

/** Returns an exit code, a program to run, or with a listener the paths that have changed. */
export async function exchange(command: DaemonCommand, onResult?: ResultListener): Promise<Exclude<Ending, string>> {
  const scope = findScope(command.options);
  const files = daemonFiles(daemonDirectory(scope));
  const { files: named, ...commandLine } = command;
  const request: RunRequest = {
    type: "run",
    build: thisBuild(),
    root: scope.root,
    ...commandLine,
    pipedText: named?.pipedText,
    streams: named && [...named.streams.keys()],
    ...chooseConsole(command.options),
    cwd: workingDirectory(),
    env: process.env,
    pid: ownPid(),
    nodeVersion: process.version,
  };
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const ending = await new Exchange(await connectOrStart(scope, files), request, named?.streams, onResult).run();
    if (typeof ending !== "string") return ending;
    if (ending === "died") {
      throw connectError("the daemon ended in the middle of the command", `try again; its log is ${files.log}`);
    }
  }
  throw connectError("the daemon keeps leaving, or answering too late", `its log is ${files.log}`);
}

/**
 * `left`: the daemon did not take the command, so another may.
 * `late`: the program's files may have been rebuilt since, for another command.
 */
type Ending = number | ProgramToRun | readonly string[] | "left" | "late" | "died";

class Exchange {
  private live: LiveConsole | undefined;
  private isOutdated = false;
  private interrupted = false;
  private interruptedAt = -Infinity;
  private hasResult = false;
  private daemonLeaves = false;
  private reported: Promise<void> | undefined;
  private printedBytes = 0;
  private readonly onInterrupt = (): void => this.interrupt();

  constructor(
    private readonly socket: DaemonSocket,
    private readonly request: RunRequest,
    private readonly streams: CommandFiles["streams"] | undefined,
    private readonly onResult: ResultListener | undefined,
  ) {}

  async run(): Promise<Ending> {
    this.socket.send(this.request);
    onSignal("SIGINT", this.onInterrupt);
    const ending = await new Promise<Ending>((resolve) => {
      this.socket.onMessage = (message) => {
        if (typeof message === "string") this.receive(JSON.parse(message) as Reply, resolve);
        else if (message[0] < FIRST_STREAM_CHANNEL) this.print(message[0] as Channel, message.subarray(1));
        else this.writeStream(message[0] - FIRST_STREAM_CHANNEL, message.subarray(1));
      };
      void this.socket.closed.then(() => {
        if (this.hasResult) resolve(ExitCode.connectError);
        else resolve(this.isOutdated || !this.socket.wasAccepted ? "left" : "died");
      });
    });
    process.off("SIGINT", this.onInterrupt);
    this.live?.erase();
    await this.reported;
    // The daemon closes the connection by exiting.
    if (this.daemonLeaves) await this.socket.closed;
    if (typeof ending === "object" || ending === "late") this.socket.close();
    return this.interrupted ? ExitCode.interrupted : ending;
  }

  private receive(reply: Reply, finish: (ending: Ending) => void): void {
    if (reply.type === "result" && reply.isLast) this.daemonLeaves = true;
    if (reply.type === "result" && reply.reporting) this.reported = this.report(reply.reporting);
    if (reply.type === "result" && Date.now() > (reply.startBy ?? Infinity)) finish("late");
    else if (reply.type === "result" && this.onResult && !this.interrupted) {
      this.hasResult = true;
      this.live?.erase();
      this.onResult(reply.exitCode, reply.program, () => finish([]));
    } else if (reply.type === "result") finish(reply.program ?? reply.exitCode);
    else if (reply.type === "changed") finish(reply.paths);
    else if (reply.type === "snapshot") this.socket.send({ ...reply, type: "received", receivedAt: Date.now() });
    else if (reply.type === "outdated") {
      this.isOutdated = true;
      if (this.request.console === "quiet") return;
      printNote(`Replacing the daemon${reply.busy ? " once its commands have ended" : ""}: ${reply.reason}.`);
    } else if (reply.type === "progress") {
      if (this.live) this.live.draw(reply.progress);
      else void this.loadLiveConsole();
    }
  }

  private async report(reporting: Reporting): Promise<void> {
    this.live?.erase();
    (await import("../ci/report.lazy.ts")).report(reporting, this.request);
  }

  private async loadLiveConsole(): Promise<void> {
    const { LiveConsole } = await import("../console/live.lazy.ts");
    this.live ??= new LiveConsole(this.request.color);
  }

  private print(channel: Channel, data: Buffer): void {
    if (this.live) this.live.print(channel, data);
    else {
      this.prepareToBlock(data.length);
      write(channel, data);
    }
  }

  private writeStream(index: number, data: Buffer): void {
    const [path, descriptor] = [...(this.streams ?? [])][index];
    try {
      if (descriptor === Channel.stdout || descriptor === Channel.stderr) this.print(descriptor, data);
      else {
        this.prepareToBlock(data.length);
        if (!writeFully(descriptor, data)) process.exit(ExitCode.brokenPipe);
      }
    } catch (error) {
      throw new EnvironmentError(`cannot write to \`${path}\`: ${(error as Error).message}`);
    }
  }

  /** No handler runs while a write blocks, so Ctrl-C then ends the client, which cancels the command too. */
  private prepareToBlock(bytes: number): void {
    this.printedBytes += bytes;
    if (this.printedBytes > PIPE_BYTES && !this.onResult && !this.interrupted) process.off("SIGINT", this.onInterrupt);
  }

  /** The first Ctrl-C waits for the daemon to stop the actions and finish the log; the second does not. */
  private interrupt(): void {
    if (performance.now() - this.interruptedAt < SAME_INTERRUPT_MS) return;
    this.interruptedAt = performance.now();
    if (this.interrupted || this.isOutdated || this.hasResult || !this.socket.wasAccepted) this.socket.close();
    else this.socket.send({ type: "cancel" });
    this.interrupted = true;
  }
}

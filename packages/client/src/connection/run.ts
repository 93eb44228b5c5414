// Runs one command in the daemon and shows what comes back.

import { rmSync, writeFileSync } from "node:fs";
import {
  type Channel,
  type CommonOptions,
  type ConsoleMode,
  daemonDirectory,
  daemonFiles,
  ExitCode,
  type Reply,
  type RunRequest,
} from "@bk/protocol";
import type { Program } from "@bk/protocol/commands/build/run.ts";
import type { LiveConsole } from "../console/live.lazy.ts";
import { colorIsAllowed, printNote, stderrIsTerminal, write } from "../console/stdio.ts";
import { findScope, workingDirectory } from "../project.ts";
import { connectError, connectOrStart, thisBuild } from "./connect.ts";
import type { DaemonSocket } from "./websocket.ts";

const MAX_ATTEMPTS = 10;

export interface DaemonCommand {
  readonly command: string;
  readonly options: CommonOptions;
  readonly argv: readonly string[];
  readonly expandedArgv: readonly string[];
}

/** Returns the exit code. */
export async function runInDaemon(command: DaemonCommand): Promise<number> {
  const scope = findScope(command.options);
  const files = daemonFiles(daemonDirectory(scope));
  const request: RunRequest = {
    type: "run",
    build: thisBuild(),
    root: scope.root,
    ...command,
    ...chooseConsole(command.options),
    cwd: workingDirectory(),
    env: process.env,
    pid: process.pid,
    cancelMarker: `${files.directory}/cancel-${process.pid}-${Date.now()}`,
  };
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const ending = await new Exchange(await connectOrStart(scope, files), request).run();
    if (typeof ending === "number") return ending;
    if (typeof ending === "object") return (await import("../commands/hand-over.lazy.ts")).handOver(ending);
    if (ending === "died") {
      throw connectError("the daemon ended in the middle of the command", `try again; its log is ${files.log}`);
    }
  }
  throw connectError("the daemon keeps leaving before it takes the command", `its log is ${files.log}`);
}

function chooseConsole({ console = "auto", verbose }: CommonOptions): { console: ConsoleMode; color: boolean } {
  const isTerminal =
    console === "super" || console === "simpletty" || (console !== "simplenotty" && stderrIsTerminal());
  const color = isTerminal && colorIsAllowed();
  if (console === "none") return { console: "quiet", color };
  const isLive = isTerminal && !console.startsWith("simple") && !verbose.includes("0");
  return { console: isLive ? "live" : "plain", color };
}

/** `left`: the daemon did not take the command, so another may. */
type Ending = number | Program | "left" | "died";

class Exchange {
  private live: LiveConsole | undefined;
  private isOutdated = false;
  private interrupted = false;

  constructor(
    private readonly socket: DaemonSocket,
    private readonly request: RunRequest,
  ) {}

  async run(): Promise<Ending> {
    const onInterrupt = (): void => this.interrupt();
    this.socket.send(this.request);
    process.on("SIGINT", onInterrupt);
    const ending = await new Promise<Ending>((resolve) => {
      this.socket.onMessage = (message) => {
        if (typeof message === "string") this.receive(JSON.parse(message) as Reply, resolve);
        else this.print(message[0] as Channel, message.subarray(1));
      };
      void this.socket.closed.then(() => resolve(this.isOutdated || !this.socket.wasAccepted ? "left" : "died"));
    });
    process.off("SIGINT", onInterrupt);
    this.live?.erase();
    if (typeof ending === "object") this.socket.close();
    if (!this.interrupted) return ending;
    rmSync(this.request.cancelMarker, { force: true });
    return ExitCode.interrupted;
  }

  private receive(reply: Reply, finish: (ending: Ending) => void): void {
    if (reply.type === "result") finish(reply.program ?? reply.exitCode);
    else if (reply.type === "outdated") {
      this.isOutdated = true;
      if (this.request.console === "quiet") return;
      printNote(`Replacing the daemon${reply.busy ? " once its commands have ended" : ""}: ${reply.reason}.`);
    } else if (reply.type === "progress") {
      if (this.live) this.live.draw(reply.progress);
      else void this.loadLiveConsole();
    }
  }

  private async loadLiveConsole(): Promise<void> {
    const { LiveConsole } = await import("../console/live.lazy.ts");
    this.live ??= new LiveConsole(this.request.color);
  }

  private print(channel: Channel, data: Buffer): void {
    if (this.live) this.live.print(channel, data);
    else write(channel, data);
  }

  /** The first Ctrl-C waits for the daemon to stop the actions and finish the log; the second does not. */
  private interrupt(): void {
    if (this.interrupted || this.isOutdated) this.socket.close();
    else {
      this.socket.send({ type: "cancel" });
      writeFileSync(this.request.cancelMarker, "");
    }
    this.interrupted = true;
  }
}

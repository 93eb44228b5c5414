// `bk log replay` and `bk log follow`: the console of another command, from its log.

import { StringDecoder } from "node:string_decoder";
import { setTimeout as delay } from "node:timers/promises";
import { EnvironmentError, UserError } from "@bk/diagnostics";
import {
  Channel,
  type CommonOptions,
  consoleFlags,
  daemonDirectory,
  daemonFiles,
  ExitCode,
  flag,
  type LogLine,
  type Reply,
  timeOf,
} from "@bk/protocol";
import { type LogPlayer, loadOffline } from "@bk/protocol/offline.ts";
import { connectIfRunning } from "../../connection/connect.ts";
import { LiveConsole } from "../../console/live.lazy.ts";
import { chooseConsole, printNote, write } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { printLines } from "../../log/table.ts";
import { onSignal } from "../../process/shell.ts";
import { findScope } from "../../project.ts";
import { defineLocalCommand } from "../local-command.ts";

const FRAME_MS = 100;

class Screen {
  readonly isLive: boolean;
  private readonly live: LiveConsole;
  private readonly player: LogPlayer;

  constructor(options: Pick<CommonOptions, "console" | "verbose">) {
    const settings = { ...chooseConsole(options), verbose: options.verbose };
    this.isLive = settings.console === "live";
    this.live = new LiveConsole(settings.color);
    this.player = loadOffline().createPlayer(settings, (text) => this.live.print(Channel.stderr, Buffer.from(text)));
    process.on("exit", () => this.live.erase());
    onSignal("SIGINT", () => process.exit(ExitCode.interrupted));
  }

  play({ Event: event }: LogLine): void {
    if (event) this.player.play(event);
  }

  draw(time: number): void {
    if (this.isLive) this.live.draw(this.player.progress(time));
  }
}

export const replayCommand = defineLocalCommand(
  {
    name: "log replay",
    summary: "Show a command's console again",
    description: "Live progress is played at the speed at which it happened, and plain lines at once.",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      speed: flag.string({ value: "FACTOR", help: "Play it this many times as fast, such as 0.5 or 10" }),
      console: consoleFlags.console,
    },
  },
  async (options) => {
    const screen = new Screen(options);
    const speed = options.speed === undefined ? (screen.isLive ? 1 : Infinity) : Number(options.speed);
    if (!(speed > 0)) throw new UserError(`\`--speed\` takes a number above 0, not \`${options.speed}\``);
    const log = new OpenLog(selectLog(options));
    printNote(`Replaying: ${log.commandLine}`);
    let shownUntil: number | undefined;
    for (const record of log.records()) {
      const time = record.Event && timeOf(record.Event);
      for (shownUntil ??= time; time && shownUntil && time > shownUntil + FRAME_MS * speed; ) {
        screen.draw(shownUntil);
        await delay(FRAME_MS);
        shownUntil += FRAME_MS * speed;
      }
      screen.play(record);
    }
  },
);

export const followCommand = defineLocalCommand(
  {
    name: "log follow",
    summary: "Show the console of a command that is running now, from its start to its end",
    description: "Ctrl-C stops following, and leaves the command running.",
    flags: {
      traceId: flag.string({ value: "UUID", help: "The command with this trace id; by default the latest" }),
      json: flag.boolean({ help: "Print the log's lines instead" }),
      console: consoleFlags.console,
    },
  },
  async (options) => {
    const socket = await connectIfRunning(daemonFiles(daemonDirectory(findScope(options))));
    const which = options.traceId === undefined ? "" : ` with the trace id \`${options.traceId}\``;
    const idle = new UserError(`no command${which} is running`, { remedy: "`bk log replay` shows one that has ended" });
    if (!socket) throw idle;
    const screen = options.json ? undefined : new Screen(options);
    const decoder = new StringDecoder();
    let partial = "";
    const showOutput = (data: Buffer): void => {
      const lines = screen ? (partial + decoder.write(data)).split("\n") : [];
      partial = lines.pop() ?? "";
      for (const line of lines) screen?.play(JSON.parse(line));
      if (!screen) write(Channel.stdout, data);
    };
    const catchUp = (path: string, bytes: number): void => {
      const log = new OpenLog(path, { isQuiet: true, bytes });
      printNote(`Following: ${log.commandLine}`);
      if (!screen) for (const lines of [[log.headerLine], log.lines()]) printLines(lines);
      else for (const record of log.records()) screen.play(record);
      setInterval(() => screen?.draw(Date.now()), FRAME_MS);
    };
    await new Promise<void>((resolve, reject) => {
      socket.onMessage = (message) => {
        if (typeof message !== "string") return showOutput(message.subarray(1));
        const reply = JSON.parse(message) as Reply;
        if (reply.type === "result") resolve();
        else if (reply.type === "following" && reply.path) catchUp(reply.path, reply.bytes);
        else reject(idle);
      };
      void socket.closed.then(() => reject(new EnvironmentError("the daemon ended the connection before the command")));
      socket.send({ type: "follow", traceId: options.traceId?.toLowerCase() });
    });
  },
);

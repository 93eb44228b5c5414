// Live progress at the bottom of a terminal.

import { Channel, countOf, formatDuration, type Progress } from "@bk/protocol";
import { write } from "./stdio.ts";

const MAX_ROWS = 10;
const NEWLINE = 0x0a;
/** From the second column: tmux takes an erasure from the top left corner for `clear`, and keeps the screen. */
const ERASE_BELOW = "\r\x1b[C\x1b[J\r\x1b[K";
/** The terminal cuts long lines itself, so each takes one row whatever the width of its characters. */
const [NO_WRAP, WRAP] = ["\x1b[?7l", "\x1b[?7h"];

export class LiveConsole {
  private drawn = false;
  private atLineStart = true;

  constructor(private readonly color: boolean) {}

  /** Leaves the cursor at the top of what it drew, so that erasing works even after the window was resized. */
  draw(progress: Progress): void {
    if (!this.atLineStart) return;
    const lines = this.render(progress, process.stderr.columns || 80, process.stderr.rows || 24);
    const up = lines.length > 1 ? `\x1b[${lines.length - 1}A` : "";
    write(Channel.stderr, `${ERASE_BELOW}${NO_WRAP}${lines.join("\n")}${WRAP}\r${up}`);
    this.drawn = true;
  }

  /** Makes way for ordinary output. */
  print(channel: Channel, data: Uint8Array): void {
    this.erase();
    write(channel, data);
    if (channel === Channel.stderr || process.stdout.isTTY) this.atLineStart = data.at(-1) === NEWLINE;
  }

  erase(): void {
    if (this.drawn) write(Channel.stderr, ERASE_BELOW);
    this.drawn = false;
  }

  private render(progress: Progress, columns: number, rows: number): string[] {
    const running = progress.running.slice(0, Math.max(0, Math.min(MAX_ROWS, rows - 2)));
    const lines = running.map(({ text, elapsedMs }) => {
      const time = formatDuration(elapsedMs).padStart(6);
      return `${this.paint(elapsedMs >= 10_000 ? "33" : "2", time)} ${shorten(text, columns - time.length - 2)}`;
    });
    return [this.paint("1", headline(progress).slice(0, columns - 1)), ...lines];
  }

  private paint(code: string, text: string): string {
    return this.color ? `\x1b[${code}m${text}\x1b[0m` : text;
  }
}

/** What matters most comes first, since a narrow window cuts the rest. */
function headline({ elapsedMs, loaded, analysed, ran, cached, failed, pending }: Progress): string {
  const done = ran + cached + failed;
  const parts = [
    done + pending > 0 && `${done} done, ${pending} remaining`,
    failed > 0 && `${failed} failed`,
    cached > 0 && `${cached} from the cache`,
    loaded > 0 && `${countOf(loaded, "package")} loaded`,
    analysed > 0 && `${countOf(analysed, "target")} analysed`,
  ];
  return `${formatDuration(elapsedMs).padStart(6)} ${parts.filter(Boolean).join(", ") || "waiting for the daemon"}`;
}

/** Drops the middle, since a label's start and an action's file both matter. */
function shorten(text: string, width: number): string {
  const characters = [...text.replace(/\p{Cc}/gu, " ")];
  if (characters.length <= width) return characters.join("");
  if (width < 3) return "";
  const head = Math.floor((width - 1) / 2);
  return `${characters.slice(0, head).join("")}…${characters.slice(head + 1 - width).join("")}`;
}

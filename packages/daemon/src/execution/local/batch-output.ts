// Tells apart what the commands of a batch have printed. After each, the shell writes a marker to both pipes.

import { randomBytes } from "node:crypto";
import { Capture } from "./capture.ts";
import type { Exit } from "./launcher.ts";

/** It is followed by an exit status and a newline. No command can know it. */
export const MARKER = randomBytes(12).toString("hex");
const LONGEST_MARKER_LINE = MARKER.length + "255\n".length;
const MARKER_LINE = new RegExp(`${MARKER}(\\d+)\\n`);

class Splitter {
  readonly parts: { readonly text: string; readonly status: number }[] = [];
  private capture = new Capture();
  /** The last bytes, as Latin-1, which may be the start of a marker. */
  private undecided = "";

  constructor(private readonly onPart: () => void) {}

  add(chunk: Buffer): void {
    const pieces = (this.undecided + chunk.toString("latin1")).split(MARKER_LINE);
    const rest = pieces.pop() ?? "";
    for (let index = 0; index < pieces.length; index += 2) {
      this.undecided = pieces[index];
      this.parts.push({ text: this.takeText(), status: Number(pieces[index + 1]) });
    }
    this.keep(rest.slice(0, -LONGEST_MARKER_LINE));
    this.undecided = rest.slice(-LONGEST_MARKER_LINE);
    if (pieces.length > 0) this.onPart();
  }

  /** All since the last marker. */
  takeText(): string {
    this.keep(this.undecided);
    const text = this.capture.text();
    this.undecided = "";
    this.capture = new Capture();
    return text;
  }

  private keep(bytes: string): void {
    if (bytes !== "") this.capture.add(Buffer.from(bytes, "latin1"));
  }
}

export class BatchOutput {
  readonly stdout = new Splitter(() => this.deliver());
  readonly stderr = new Splitter(() => this.deliver());
  private delivered = 0;

  /** Hears of the commands that have ended, in their order. */
  constructor(private readonly onExits: (exits: readonly Exit[]) => void) {}

  /** For the command that was running when the shell died. */
  unfinished(status: number): Exit {
    const stdout = this.stdout.parts.at(this.delivered)?.text ?? this.stdout.takeText();
    return { status, stdout, stderr: this.stderr.takeText() };
  }

  private deliver(): void {
    const ended = Math.min(this.stdout.parts.length, this.stderr.parts.length);
    const exits: Exit[] = [];
    for (; this.delivered < ended; this.delivered++) {
      const { status, text } = this.stdout.parts[this.delivered];
      exits.push({ status, stdout: text, stderr: this.stderr.parts[this.delivered].text });
    }
    if (exits.length > 0) this.onExits(exits);
  }
}

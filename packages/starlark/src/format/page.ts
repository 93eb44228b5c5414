// The text that the formatter writes, a line at a time.

import { codePointLength } from "../values/text.ts";
import type { Gap } from "./pieces.ts";

export class Page {
  /** The column at which a new line starts. */
  margin = 0;
  private readonly lines: string[] = [];
  private line = "";

  get column(): number {
    return this.line === "" ? this.margin : codePointLength(this.line.slice(this.line.lastIndexOf("\n") + 1));
  }

  write(text: string): void {
    this.line = this.line === "" ? " ".repeat(this.margin) + text : this.line + text;
  }

  space(): void {
    if (this.line !== "" && !this.line.endsWith(" ")) this.line += " ";
  }

  endLine(comment?: string): void {
    if (this.line === "") return;
    this.lines.push(comment === undefined ? this.line.trimEnd() : `${this.line.trimEnd()}  ${comment}`);
    this.line = "";
  }

  blankLine(): void {
    if (this.lines.length > 0 && this.lines.at(-1) !== "") this.lines.push("");
  }

  commentLine(text: string): void {
    this.write(text);
    this.endLine();
  }

  /** Ends the line inside brackets, and writes the gap's comments, which are then gone from it. */
  breakAt(gap: Gap, { afterOpener = false } = {}): void {
    const comments = gap.comments.splice(0);
    this.endLine(comments[0]?.trails && !afterOpener ? comments.shift()?.text : undefined);
    for (const comment of comments) {
      if (comment.afterBlankLine) this.blankLine();
      this.commentLine(comment.text);
    }
  }

  withMargin(margin: number, write: () => void): void {
    const outer = this.margin;
    this.margin = margin;
    write();
    this.margin = outer;
  }

  toString(): string {
    return this.lines.map((line) => `${line}\n`).join("");
  }
}

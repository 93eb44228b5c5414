// The text of a file, and the conversion of offsets in it to places.

import type { Place } from "@bk/diagnostics";
import { StarlarkError } from "../errors.ts";
import { codePointLength } from "../values/text.ts";

export interface Span {
  readonly start: number;
  readonly end: number;
}

export class Source {
  readonly text: string;
  private lineStarts: number[] | undefined;

  constructor(
    readonly file: string,
    text: string,
  ) {
    const bare = text.startsWith("\ufeff") ? text.slice(1) : text;
    this.text = bare.includes("\r") ? bare.replaceAll(bare.includes("\n") ? "\r\n" : "\r", "\n") : bare;
  }

  /** A span of several lines is marked to the end of its first. */
  place({ start, end }: Span): Place {
    this.lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), (match) => match.index + 1)];
    let line = 0;
    for (let high = this.lineStarts.length - 1; line < high; ) {
      const middle = (line + high + 1) >> 1;
      if (this.lineStarts[middle] <= start) line = middle;
      else high = middle - 1;
    }
    const from = this.lineStarts[line];
    const to = (this.lineStarts[line + 1] ?? this.text.length + 1) - 1;
    return {
      file: this.file,
      line: line + 1,
      column: codePointLength(this.text.slice(from, start)) + 1,
      length: Math.max(1, codePointLength(this.text.slice(start, Math.min(end, to)))),
      excerpt: this.text.slice(from, to),
    };
  }

  fail(span: Span, message: string, remedy?: string): never {
    throw new StarlarkError(message, { place: this.place(span), remedy });
  }
}

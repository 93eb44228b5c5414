// The text of one file, its syntax tree, and the conversions between offsets, bk's places and the protocol's positions.

import { basename } from "node:path";
import type { Place } from "@bk/diagnostics";
import { BUILD_FILE_DIALECT, type Dialect, FULL_DIALECT } from "@bk/starlark";
import { findVariables, type Variable, type VariableUses } from "@bk/starlark/lint/linted-file.ts";
import { type BrokenLines, type Recovered, recover } from "@bk/starlark/resolve/recover.ts";
import type { Statement } from "@bk/starlark/syntax/ast.ts";
import { Source, type Span } from "@bk/starlark/syntax/source.ts";
import type { Position, Range, TextEdit } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { kindOf } from "../commands/starlark/files.ts";
import type { SourceFile } from "../loading/modules/interpreter.ts";
import { PackageLabel } from "../project/labels.ts";
import { type CellPath, parentPath } from "../project/paths.ts";

export interface Replacement extends Span {
  readonly text: string;
}

/** Offsets count in `text`, which has `\n` line ends and no byte order mark. It is parsed only when that is needed. */
export class Document {
  readonly source: Source;
  readonly text: string;
  readonly kind: SourceFile["kind"];
  private readonly lines: TextDocument;
  /** A mark that the editor has sent takes a position on the first line. */
  private readonly markWidth: number;
  private readonly lineEnd: string;
  private recovered: Recovered | undefined;
  private found: VariableUses | undefined;
  private lineStarts: number[] | undefined;

  /** `name` is what places call the file. */
  constructor(
    readonly name: string,
    written: string,
  ) {
    this.source = new Source(name, written);
    this.text = this.source.text;
    this.kind = kindOf(basename(name));
    // A stray CR stays in the text, but ends a line for the editor.
    this.lines = TextDocument.create(name, "starlark", 0, this.text.replaceAll("\r", "\n"));
    this.markWidth = written.startsWith("\ufeff") ? 1 : 0;
    this.lineEnd = /\r?\n/.exec(written)?.[0] ?? (written.includes("\r") ? "\r" : "\n");
  }

  get dialect(): Dialect {
    return this.kind === "module" ? FULL_DIALECT : BUILD_FILE_DIALECT;
  }

  get statements(): readonly Statement[] {
    return this.tree.statements;
  }

  get broken(): readonly BrokenLines[] {
    return this.tree.broken;
  }

  get variables(): VariableUses {
    this.found ??= findVariables(this.statements);
    return this.found;
  }

  private get tree(): Recovered {
    this.recovered ??= recover(this.source, this.dialect);
    return this.recovered;
  }

  /** A name that is not local: one that the file defines, loads or expects to be predeclared. */
  global(name: string): Variable | undefined {
    for (const [binding, variable] of this.variables)
      if (binding.name === name && binding.scope !== "local") return variable;
    return undefined;
  }

  /** The last top-level statement that starts at or before the offset. */
  statementAt(offset: number): Statement | undefined {
    const { statements } = this;
    let low = 0;
    for (let high = statements.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (statements[middle].start <= offset) low = middle + 1;
      else high = middle;
    }
    return statements[low - 1];
  }

  isBrokenAt(offset: number): boolean {
    return this.broken.some(({ start, end }) => start <= offset && (offset < end || end === this.text.length));
  }

  slice({ start, end }: Span): string {
    return this.text.slice(start, end);
  }

  offsetAt({ line, character }: Position): number {
    return this.lines.offsetAt({ line, character: line === 0 ? Math.max(0, character - this.markWidth) : character });
  }

  range({ start, end }: Span): Range {
    return { start: this.positionAt(start), end: this.positionAt(end) };
  }

  edit(replacement: Replacement): TextEdit {
    return { range: this.range(replacement), newText: replacement.text.replaceAll("\n", this.lineEnd) };
  }

  /** A place counts code points, in its own excerpt: a draft may have blanked some characters of the line. */
  spanOf({ line, column, length, excerpt }: Place): Span {
    const { text } = this;
    this.lineStarts ??= [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
    const lineStart = this.lineStarts[line - 1] ?? text.length;
    const lineEnd = (this.lineStarts[line] ?? text.length + 1) - 1;
    if (column === undefined) return { start: lineStart, end: lineEnd };
    const characters = [...(excerpt ?? text.slice(lineStart, lineEnd))];
    const after = (count: number): number => Math.min(lineEnd, lineStart + characters.slice(0, count).join("").length);
    return { start: after(column - 1), end: after(column - 1 + (length ?? 1)) };
  }

  private positionAt(offset: number): Position {
    const { line, character } = this.lines.positionAt(offset);
    return { line, character: line === 0 ? character + this.markWidth : character };
  }
}

export class ProjectFile extends Document {
  readonly directory: PackageLabel;

  constructor(
    readonly path: CellPath,
    name: string,
    written: string,
  ) {
    super(name, written);
    this.directory = PackageLabel.of(path.cell, parentPath(path.path));
  }
}

/** Where something is written. */
export interface Spot extends Span {
  readonly file: ProjectFile;
}

export function spotIn(file: ProjectFile, { start, end }: Span): Spot {
  return { file, start, end };
}

/** A cursor touches what ends just before it. */
export function touches({ start, end }: Span, offset: number): boolean {
  return start <= offset && offset <= end;
}

/** A replacement that starts inside an earlier one is left out. */
export function replaceAll(text: string, replacements: readonly Replacement[]): string {
  let result = "";
  let from = 0;
  for (const replacement of replacements.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    if (replacement.start < from) continue;
    result += text.slice(from, replacement.start) + replacement.text;
    from = replacement.end;
  }
  return result + text.slice(from);
}

// Formats a file in the layout that buildifier gives `BUCK` and `.bzl` files. docs/formatting.md describes it.

import { parseAndResolve } from "../resolve/resolve.ts";
import { FULL_DIALECT } from "../syntax/dialect.ts";
import { sameCode } from "../syntax/same-code.ts";
import { Source } from "../syntax/source.ts";
import { INDENT, LineWriter } from "./expressions.ts";
import { Page } from "./page.ts";
import { type LineOrComment, readEntries } from "./pieces.ts";

/** Throws a `StarlarkError` if the text does not parse. The result has `\n` line ends and no byte order mark. */
export function formatText(file: string, text: string): string {
  const source = new Source(file, text);
  parseAndResolve(source, FULL_DIALECT);
  const page = new Page();
  writeBlock(page, readEntries(source));
  const formatted = page.toString();
  if (formatted !== text && !(sameCode(text, formatted) && countHashes(text) === countHashes(formatted)))
    source.fail({ start: 0, end: 0 }, "this file cannot be formatted without changing its meaning");
  return formatted;
}

/** The syntax tree has no comments, so this is what would show a lost one. */
function countHashes(text: string): number {
  return text.split("#").length;
}

function writeBlock(page: Page, entries: readonly LineOrComment[]): void {
  for (const [at, entry] of entries.entries()) {
    if (at > 0 && needsBlankLine(entries, at)) page.blankLine();
    if (entry.kind === "comment") {
      page.commentLine(entry.text);
      continue;
    }
    const { pieces, comment, body } = entry;
    new LineWriter(page).line(pieces);
    page.endLine(comment?.text);
    if (body) page.withMargin(page.margin + INDENT, () => writeBlock(page, body));
  }
}

function keywordOf(entry: LineOrComment | undefined): string | undefined {
  return entry?.kind === "line" ? entry.pieces[0].token : undefined;
}

function needsBlankLine(entries: readonly LineOrComment[], at: number): boolean {
  const [previous, entry] = [entries[at - 1], entries[at]];
  if (previous.kind === "comment") return entry.afterBlankLine;
  if (entry.kind === "comment") {
    let end = at + 1;
    while (entries[end]?.kind === "comment" && !entries[end].afterBlankLine) end++;
    const next: LineOrComment | undefined = entries[end];
    if (next && continuesIf(next)) return entry.afterBlankLine;
    const introducesNext = next !== undefined && !next.afterBlankLine;
    return entry.afterBlankLine || introducesNext || previous.body !== undefined;
  }
  if (continuesIf(entry)) return entry.afterBlankLine;
  const [before, after] = [keywordOf(previous), keywordOf(entry)];
  if (before === "load" || after === "load") return before !== after;
  if (before === "def" || after === "def") return true;
  return entry.afterBlankLine;
}

function continuesIf(entry: LineOrComment): boolean {
  return keywordOf(entry) === "elif" || keywordOf(entry) === "else";
}

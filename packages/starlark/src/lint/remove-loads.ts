// Takes symbols out of `load` statements, and leaves the rest of the text as it is.

import type { LoadStatement, Statement } from "../syntax/ast.ts";
import type { Span } from "../syntax/source.ts";

const BLANK_OR_COMMENT = /(?:\s|\\\n|#[^\n]*)*/y;
/** What belongs to the statement before it: a semicolon, and backslashes that continue its line. */
const STATEMENT_END = /(?:[ \t;]|\\\n)*/y;
const COMMENT_LINE = /(?<=\n)[ \t]*#.*\n/g;

/** `unwanted` holds the offsets of the symbols' local names. Comments on lines of their own stay. */
export function removeLoads(text: string, statements: readonly Statement[], unwanted: ReadonlySet<number>): string {
  const cuts = statements.flatMap((statement) => (statement.kind === "load" ? cutsOf(text, statement, unwanted) : []));
  cuts.sort((a, b) => a.start - b.start);
  let result = "";
  let from = 0;
  for (const { start, end } of cuts) {
    result += text.slice(from, Math.max(from, start));
    from = Math.max(from, end);
    // Removing the last of a paragraph would leave two blank lines, or one at the top.
    if (text[from] === "\n" && text[from - 1] === "\n" && (result === "" || result.endsWith("\n\n"))) from++;
  }
  return result + text.slice(from);
}

function cutsOf(text: string, load: LoadStatement, unwanted: ReadonlySet<number>): Span[] {
  const lastKept = load.symbols.findLast(({ local }) => !unwanted.has(local.start));
  if (!lastKept) {
    STATEMENT_END.lastIndex = load.end;
    STATEMENT_END.test(text);
    const span = { start: load.start, end: STATEMENT_END.lastIndex };
    return aroundCommentLines(text, wholeLines(text, span) ?? span);
  }
  return load.symbols.flatMap(({ local, exported }, at) => {
    if (!unwanted.has(local.start)) return [];
    BLANK_OR_COMMENT.lastIndex = exported.end;
    BLANK_OR_COMMENT.test(text);
    const next = BLANK_OR_COMMENT.lastIndex;
    const span = { start: local.start, end: text[next] === "," ? next + 1 : exported.end };
    const lines = wholeLines(text, span);
    if (lines) return lines;
    const previousEnd = (load.symbols[at - 1]?.exported ?? load.module).end;
    // When the last symbols on a line are removed, so is the comma after the last one kept.
    if (text[next] === ")" && !text.slice(lastKept.exported.end, local.start).includes("\n"))
      return { start: lastKept.exported.end, end: span.end };
    const spaces = /[ \t]*$/.exec(text.slice(previousEnd, local.start))?.[0] ?? "";
    return { start: span.start - spaces.length, end: span.end };
  });
}

/** Such a line may be a symbol that is commented out, as with `# @oss-disable`. */
function aroundCommentLines(text: string, { start, end }: Span): Span[] {
  const cuts: Span[] = [];
  let from = start;
  for (const { 0: line, index } of text.slice(start, end).matchAll(COMMENT_LINE)) {
    cuts.push({ start: from, end: start + index + line.indexOf("#") });
    from = start + index + line.length;
  }
  return [...cuts, { start: from, end }];
}

function restOfLine(text: string, from: number): string {
  const end = text.indexOf("\n", from);
  return text.slice(from, end < 0 ? text.length : end + 1);
}

/** The span's lines, if they hold no other code. */
function wholeLines(text: string, { start, end }: Span): Span | undefined {
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const rest = restOfLine(text, end);
  const continuesLine = text[lineStart - 2] === "\\";
  const isAlone = !continuesLine && text.slice(lineStart, start).trim() === "" && /^\s*(#|$)/.test(rest);
  return isAlone ? { start: lineStart, end: end + rest.length } : undefined;
}

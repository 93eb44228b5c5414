// The edits that mend a syntax error.

import type { Diagnostic } from "@bk/diagnostics";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { Document, type ProjectFile, type Replacement, replaceAll } from "./document.ts";
import type { Fix } from "./fixes.ts";
import { piecesBetween } from "./syntax.ts";

const EXPECTED = /^expected `([,:)\]}])`(?: or `([)\]}])`)?, but found/;

export function syntaxFixes(file: ProjectFile, { message, remedy = "" }: Diagnostic, span: Span): Fix[] {
  const fix = (title: string, replacement: Replacement): Fix[] => [{ title, file, replacements: [replacement] }];
  const { start, end } = span;
  const restOfLine = file.text.slice(start, `${file.text}\n`.indexOf("\n", start));
  if (/^end it with ["']$/.test(remedy)) {
    const at = end - (/[\s,)\]}]*$/.exec(file.slice(span))?.[0].length ?? 0);
    return fix("End the string", { start: at, end: at, text: remedy.slice(-1) });
  }
  if (remedy === "write strings in straight quotes") {
    const text = restOfLine.replace(/^[‘’“”]([^‘’“”"]*)[‘’“”"]/, '"$1"');
    return text === restOfLine ? [] : fix("Use straight quotes", { start, end: start + text.length, text });
  }
  if (remedy === "compare with `==`") {
    const [written = "", not] = /^is(\s+not\b)?/.exec(restOfLine) ?? [];
    const text = not ? "!=" : "==";
    return fix(`Compare with \`${text}\``, { start, end: start + written.length, text });
  }
  const [, ...expected] = EXPECTED.exec(message) ?? [];
  const lines = file.broken.findLast((each) => each.start < start);
  const before = lines && piecesBetween(file, lines.start, start).findLast(({ text }) => !text.startsWith("#"));
  if (!before) return [];
  return expected.filter(Boolean).flatMap((text) => {
    const replacement = { start: before.end, end: before.end, text };
    return getsPast(file, replacement, lines.start, end) ? fix(`Insert \`${text}\``, replacement) : [];
  });
}

/** Whether the statement at `start` would parse beyond `end`, so that the edit does not just trade one error for another. */
function getsPast(file: Document, insertion: Replacement, start: number, end: number): boolean {
  const mended = new Document(file.name, replaceAll(file.text, [insertion]));
  const place = mended.broken.find((lines) => lines.end > start)?.error.place;
  return !place || mended.spanOf(place).start > end + insertion.text.length;
}

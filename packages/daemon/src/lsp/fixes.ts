// Turns the remedy of an error into an edit.

import { type Diagnostic, didYouMean } from "@bk/diagnostics";
import { isStringLiteral } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { Document, type ProjectFile, type Replacement, replaceAll } from "./document.ts";
import type { Problem } from "./drafts.ts";
import { callsAt, contentOf, keywordAt, loadsOf, nodesAt, piecesBetween } from "./syntax.ts";
import type { WrittenLabel } from "./written-labels.ts";

const MEANT = /^(?:that is Bazel's name: )?did you mean `?(.+?)`?\?(?: |$)/;
const WORD = /[\p{ID_Start}_]\p{ID_Continue}*/gu;

export interface Fix {
  readonly title: string;
  readonly file: ProjectFile;
  readonly replacements: readonly Replacement[];
}

export function fixesOfRemedy(file: ProjectFile, { diagnostic, span }: Problem): Fix[] {
  const { message, remedy = "", place } = diagnostic;
  if (!span || (place && place.file !== file.name)) return [];
  if (file.broken.some(({ error }) => error === diagnostic)) return syntaxFixes(file, diagnostic, span);
  const fix = (title: string, ...replacements: Replacement[]): Fix[] => [{ title, file, replacements }];
  const string = nodesAt(file, span.start).find((node) => isStringLiteral(node) && node.start === span.start);
  if (string && remedy.startsWith("put it in brackets"))
    return fix("Put it in brackets", { start: string.start, end: string.end, text: `[${file.slice(string)}]` });
  if (string && remedy.startsWith("write `glob(")) {
    const replacements = globbing(file, string);
    return replacements.length > 0 ? fix("Use `glob`", ...replacements) : [];
  }
  const meant = MEANT.exec(remedy)?.[1] ?? /^write `(@[^`]+)`$/.exec(remedy)?.[1];
  // A call may not name an argument twice.
  const isGiven = meant !== undefined && keywordAt(file, span.start)?.call.args.names.includes(meant);
  const replacement = meant === undefined || isGiven ? undefined : respell(file, span, message, meant);
  return replacement ? fix(`Change to \`${replacement.text}\``, replacement) : [];
}

/** Takes a pattern out of the list that is an argument, and adds its files instead. */
function globbing(file: Document, pattern: Span): Replacement[] {
  const list = callsAt(file, pattern.start)[0]?.args.named.find(
    ({ start, end }) => start < pattern.start && pattern.end < end,
  );
  if (list?.kind !== "list") return [];
  const text = `glob([${file.slice(pattern)}])`;
  if (list.items.length === 1) return [{ start: list.start, end: list.end, text }];
  const { start } = pattern;
  const end = pattern.end + (/^\s*,\s*/.exec(file.text.slice(pattern.end, list.end))?.[0].length ?? 0);
  return [
    { start, end, text: "" },
    { start: list.end, end: list.end, text: ` + ${text}` },
  ];
}

function respell(file: Document, span: Span, message: string, meant: string): Replacement | undefined {
  const module = loadsOf(file).find(({ module }) => module.start === span.start)?.module;
  if (module) return { ...contentOf(file, module), text: likeLoadPath(module.text, meant) };
  const string = nodesAt(file, span.start).find((node) => isStringLiteral(node) && node.start === span.start);
  const content = string && contentOf(file, string);
  const cell = /there is no cell named `(.+)`$/.exec(message)?.[1];
  if (content && cell && content.text.includes(`${cell}//`))
    return { ...content, text: content.text.replace(`${cell}//`, () => `${meant}//`) };
  if (content && !/\s/.test(content.text) && !meant.includes("//") && isNear(content.text, meant))
    return { ...content, text: meant };
  // A label that lacks its colon.
  if (content && meant.includes(":") && meant.includes(content.text)) return { ...content, text: meant };
  // The place may be all of `a.b.c`, or of a call.
  const words = Array.from(file.slice(span).matchAll(WORD), ({ 0: text, index }) => ({
    text,
    start: span.start + index,
  }));
  const closest = didYouMean(
    meant,
    words.map(({ text }) => text),
    String,
  )?.slice("did you mean ".length, -1);
  const named = words.findLast(({ text }) => message.endsWith(`has no attribute \`${text}\``));
  const word = words.length === 1 ? words[0] : (named ?? words.findLast(({ text }) => text === closest));
  return word && !/[:/(]/.test(meant)
    ? { start: word.start, end: word.start + word.text.length, text: meant }
    : undefined;
}

function isNear(written: string, meant: string): boolean {
  return didYouMean(written, [meant]) !== undefined;
}

/** A remedy names a cell, or a file as `cell//path`. */
function likeLoadPath(written: string, meant: string): string {
  if (!/[/:]/.test(meant)) return written.replace(/[^@/]*(?=\/\/)/, () => meant);
  if (!/^[^@/]+\/\//.test(meant)) return meant;
  const parts = meant.slice(meant.indexOf("//") + "//".length).split("/");
  const prefix = /^[^/]*\/\/:?|^:/.exec(written)?.[0] ?? "";
  const pieces = written.slice(prefix.length).split(/([/:])/);
  // Its parts are the last ones of the path, with the separators between them.
  return (
    prefix +
    pieces
      .map((piece, at) => (at % 2 === 1 || piece === ".." ? piece : parts.at((at - pieces.length - 1) / 2)))
      .join("")
  );
}

/** The remedy names another target of the package, or another directory. */
export function respellingLabel(written: WrittenLabel, remedy = ""): Fix[] {
  const { file, name, start, end } = written;
  if (remedy === 'the fallback key is "DEFAULT"')
    return [{ title: "Change to `DEFAULT`", file, replacements: [{ start, end, text: "DEFAULT" }] }];
  const [, path, meantName] = /\/\/([^:]*)(?::(.+))?$/.exec(MEANT.exec(remedy)?.[1] ?? "") ?? [];
  const slashes = file.slice(written).indexOf("//");
  if (path === undefined || (meantName === undefined && slashes < 0)) return [];
  const isShort = name.start === name.end;
  const replacement =
    meantName === undefined
      ? { start: written.start + slashes + "//".length, end: isShort ? name.start : name.start - 1, text: path }
      : { ...name, text: isShort ? `:${meantName}` : meantName };
  const result =
    file.text.slice(written.start, replacement.start) +
    replacement.text +
    file.text.slice(replacement.end, written.end);
  return [{ title: `Change to \`${result}\``, file, replacements: [replacement] }];
}

/** Adds to a list or a call, on a line of its own if the last item has one. */
export function addingItem(file: Document, brackets: Span, items: readonly Span[], item: string): Replacement {
  const { text } = file;
  const close = brackets.end - 1;
  const last = items.at(-1);
  if (!last) return { start: close, end: close, text: item };
  const code = piecesBetween(file, last.end, close).findLast((piece) => !piece.text.startsWith("#"));
  const start = code?.end ?? last.end;
  const comma = code?.text === "," ? "" : ",";
  const end = text.lastIndexOf("\n", close);
  if (end < start) return { start, end: start, text: `${comma} ${item}` };
  const indent = /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", last.start) + 1, last.start))?.[0];
  return { start, end, text: `${comma}${text.slice(start, end)}\n${indent}${item},` };
}

/** The one replacement that gives the file this text, without the lines that both start and end with. */
export function replacingText({ text: old }: Document, text: string): Replacement {
  let start = 0;
  while (start < old.length && old[start] === text[start]) start++;
  start = start === 0 ? 0 : old.lastIndexOf("\n", start - 1) + 1;
  let kept = 0;
  while (
    kept < Math.min(old.length, text.length) - start &&
    old[old.length - kept - 1] === text[text.length - kept - 1]
  )
    kept++;
  while (kept > 0 && old.length - kept > start && old[old.length - kept - 1] !== "\n") kept--;
  return { start, end: old.length - kept, text: text.slice(start, text.length - kept) };
}

// The edits that mend a syntax error.

const EXPECTED = /^expected `([,:)\]}])`(?: or `([)\]}])`)?, but found/;

function syntaxFixes(file: ProjectFile, { message, remedy = "" }: Diagnostic, span: Span): Fix[] {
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

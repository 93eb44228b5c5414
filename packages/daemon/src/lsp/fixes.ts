// Turns the remedy of an error into an edit.

import { didYouMean } from "@bk/diagnostics";
import { isStringLiteral } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import type { Document, ProjectFile, Replacement } from "./document.ts";
import type { Problem } from "./drafts.ts";
import { contentOf, loadsOf, nodesAt } from "./syntax.ts";
import type { WrittenLabel } from "./written-labels.ts";

const MEANT = /^did you mean `?(.+?)`?\?(?: |$)/;
const WORD = /[\p{ID_Start}_]\p{ID_Continue}*/gu;

export interface Fix {
  readonly title: string;
  readonly file: ProjectFile;
  readonly replacements: readonly Replacement[];
}

export function fixesOfRemedy(file: ProjectFile, { diagnostic: { remedy = "", place }, span }: Problem): Fix[] {
  if (!span || (place && place.file !== file.name && !MEANT.test(remedy))) return [];
  const at = (offset: number, text: string): Replacement => ({ start: offset, end: offset, text });
  const fix = (title: string, replacement: Replacement): Fix[] => [{ title, file, replacements: [replacement] }];
  const { start, end } = span;
  if (remedy === "put `,` or `+` between two strings") {
    const before = /["']\s*(?:#[^\n]*\s*)*$/.exec(file.text.slice(Math.max(0, start - 1000), start))?.[0].length ?? 1;
    return fix("Put a comma between the strings", at(start - before + 1, ","));
  }
  if (/^end it with ["']$/.test(remedy)) {
    const closers = /[\s,)\]}]*$/.exec(file.slice(span))?.[0].length ?? 0;
    return fix("End the string", at(end - closers, remedy.slice(-1)));
  }
  if (remedy === "compare with `==`" && !/^\s+not\b/.test(file.text.slice(end, end + 20)))
    return fix("Compare with `==`", { start, end, text: "==" });
  const meant = MEANT.exec(remedy)?.[1] ?? /^write `(@[^`]+)`$/.exec(remedy)?.[1];
  const replacement =
    meant === undefined || (place && place.file !== file.name && !("call" in span))
      ? undefined
      : respell(file, span, meant);
  return replacement ? fix(`Change to \`${replacement.text}\``, replacement) : [];
}

function respell(file: Document, span: Span, meant: string): Replacement | undefined {
  const module = loadsOf(file).find(({ module }) => module.start === span.start)?.module;
  if (module) return { ...contentOf(file, module), text: likeLoadPath(module.text, meant) };
  const string = nodesAt(file, span.start).find((node) => isStringLiteral(node) && node.start === span.start);
  const content = string && contentOf(file, string);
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
  const word = words.length === 1 ? words[0] : words.findLast(({ text }) => text === closest);
  return word && !/[:/]/.test(meant)
    ? { start: word.start, end: word.start + word.text.length, text: meant }
    : undefined;
}

function isNear(written: string, meant: string): boolean {
  return didYouMean(written, [meant]) !== undefined;
}

/** A remedy names a file as `cell//path`. */
function likeLoadPath(written: string, meant: string): string {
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
  const { file, name } = written;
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
  const after = text.slice(last.end, close);
  const hasComma = after.replace(/#.*/g, "").includes(",");
  const lastBreak = after.lastIndexOf("\n");
  if (lastBreak < 0 || !hasComma) return { start: close, end: close, text: `${hasComma ? "" : ","} ${item}` };
  const indent = `${after.slice(lastBreak + 1)}    `;
  return { start: last.end + lastBreak, end: last.end + lastBreak, text: `\n${indent}${item},` };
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

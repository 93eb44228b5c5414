// The labels that are written in a file's strings: alone, in a `$(macro)`, or in a query.

import { isStringLiteral, type StringToken } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { walk } from "@bk/starlark/syntax/walk.ts";
import type { TargetLabel } from "../project/labels.ts";
import { type Pattern, parsePattern } from "../project/patterns.ts";
import { type ProjectFile, type Spot, spotIn, touches } from "./document.ts";
import { callsAt, contentOf, nameGivenIn, stringAt } from "./syntax.ts";
import { unlessFaulty, type View } from "./view.ts";

const WORD = /[^\s()'",\\]+/g;
const QUERY = /^\s*[a-z_]+\(/;

export interface WrittenLabel extends Spot {
  readonly label: TargetLabel;
  /** The target's name in it. It is empty, at the end of the path, in the short form `//lib`. */
  readonly name: Span;
}

/** The words of a string that bk may take for labels or paths. */
function wordsOf(content: StringToken): StringToken[] {
  const { text, start } = content;
  if (!/[\s()]/.test(text)) return [content];
  const regions = QUERY.test(text) && !text.includes("$(") ? [{ start: 0, end: text.length }] : macrosIn(text);
  return regions.flatMap((region) =>
    Array.from(text.slice(region.start, region.end).matchAll(WORD), ({ 0: word, index }) => {
      const at = start + region.start + index;
      return { text: word, start: at, end: at + word.length };
    }),
  );
}

/** One that is never closed goes to the end. */
export function macrosIn(text: string): Span[] {
  const macros: Span[] = [];
  for (const { index } of text.matchAll(/(?<![\\$])\$\(/g)) {
    if (index < (macros.at(-1)?.end ?? 0)) continue;
    const start = index + "$(".length;
    let end = start;
    for (let depth = 1; end < text.length; end++) {
      depth += text[end] === "(" ? 1 : text[end] === ")" ? -1 : 0;
      if (depth === 0) break;
    }
    macros.push({ start, end });
  }
  return macros;
}

export function wordAt(file: ProjectFile, offset: number): StringToken | undefined {
  const content = stringAt(file, offset);
  return content && wordsOf(content).find((word) => touches(word, offset));
}

/** In a module, a relative label has no meaning until a build file calls its macro. */
export function patternOf(view: View, file: ProjectFile, word: string): Pattern | undefined {
  if (!word.includes(":") && !word.includes("//")) return undefined;
  return unlessFaulty(() => {
    const scope = view.loader.labelScope(view.ctx, file.directory);
    return parsePattern(word, file.kind === "module" ? { ...scope, pkg: undefined } : scope);
  });
}

function labelOf(view: View, file: ProjectFile, word: StringToken): WrittenLabel | undefined {
  const pattern = patternOf(view, file, word.text);
  if (pattern?.kind !== "target") return undefined;
  const end = word.start + word.text.search(/\[|$/);
  const colon = word.text.indexOf(":");
  const name = { start: colon < 0 ? end : word.start + colon + 1, end };
  return { ...spotIn(file, word), label: pattern.label.target, name };
}

export function labelsIn(view: View, file: ProjectFile, wanted: ReadonlySet<TargetLabel>): WrittenLabel[] {
  const names = [...wanted].map(({ name }) => name);
  const found: WrittenLabel[] = [];
  walk(file.statements, (node) => {
    if (!isStringLiteral(node) || !names.some((name) => node.value.includes(name))) return;
    for (const word of wordsOf(contentOf(file, node))) {
      const written = labelOf(view, file, word);
      if (written && wanted.has(written.label)) found.push(written);
    }
  });
  return found;
}

/** A label under the cursor, or the name in a call of a build file. */
export async function targetAt(view: View, file: ProjectFile, offset: number): Promise<WrittenLabel | undefined> {
  const word = wordAt(file, offset);
  const written = word && labelOf(view, file, word);
  if (!word || written || file.kind !== "build") return written;
  const [call] = callsAt(file, offset);
  if (!call || nameGivenIn(file, call)?.start !== word.start) return undefined;
  const isTarget = call.args.names.includes("name") || (await view.draft(file.directory))?.result?.calls.has(word.text);
  return isTarget ? { ...spotIn(file, word), label: file.directory.target(word.text), name: word } : undefined;
}

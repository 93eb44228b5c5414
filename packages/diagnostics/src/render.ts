// Turns a diagnostic into the text that a user reads.

import type { Diagnostic, Place, StackFrame } from "./diagnostic.ts";

const MAX_EXCERPT_WIDTH = 160;
const MAX_LISTED_LINES = 24;

type Paint = (code: string, text: string) => string;

/** The text has no final newline. */
export function renderDiagnostic(diagnostic: Diagnostic, options: { color?: boolean } = {}): string {
  const paint: Paint = options.color ? (code, text) => `\x1b[${code}m${text}\x1b[0m` : (_code, text) => text;
  const { severity = "error", message, place, stack = [], context = [], detail, remedy } = diagnostic;
  const accent = severity === "error" ? "1;31" : "1;33";
  const gutter = " ".repeat(String(place?.line ?? 1).length + 1);
  const lines = [`${paint(accent, severity)}: ${message}`];
  if (place) {
    lines.push(`${gutter}--> ${describePlace(place)}`);
    lines.push(...renderExcerpt(place, gutter, (marker) => paint(accent, marker)));
  }
  if (remedy) lines.push(`${gutter} = ${remedy}`);
  lines.push(...abridge(context).map((line) => `${gutter} = ${line}`));
  if (stack.length > 1) {
    lines.push(`${gutter} = call stack, most recent call last:`);
    lines.push(...abridge(stack.map(describeFrame)).map((line) => `${gutter}     ${line}`));
  }
  if (detail) lines.push(detail.replace(/\n$/, ""));
  return lines.join("\n");
}

export function describePlace({ file, line, column }: Place): string {
  return column === undefined ? `${file}:${line}` : `${file}:${line}:${column}`;
}

function describeFrame({ name, place }: StackFrame): string {
  return `${describePlace(place)}, in ${name}`;
}

function abridge(lines: readonly string[]): readonly string[] {
  if (lines.length <= MAX_LISTED_LINES) return lines;
  const kept = MAX_LISTED_LINES / 2;
  return [...lines.slice(0, kept), `… ${lines.length - 2 * kept} more …`, ...lines.slice(-kept)];
}

function renderExcerpt(place: Place, gutter: string, paintMarker: (marker: string) => string): string[] {
  if (place.excerpt === undefined) return [];
  const characters = [...place.excerpt.trimEnd()];
  const start = (place.column ?? 1) - 1;
  const from = characters.length > MAX_EXCERPT_WIDTH ? Math.max(0, start - MAX_EXCERPT_WIDTH / 2) : 0;
  const shown = characters.slice(from, from + MAX_EXCERPT_WIDTH);
  const lines = [`${gutter} |`, ` ${place.line} | ${expandTabs(shown)}`];
  if (place.column !== undefined) {
    const indent = displayWidth(shown.slice(0, start - from));
    const width = displayWidth(shown.slice(start - from, start - from + (place.length ?? 1)));
    lines.push(`${gutter} | ${" ".repeat(indent)}${paintMarker("^".repeat(Math.max(1, width)))}`);
  }
  return lines;
}

function expandTabs(characters: readonly string[]): string {
  return characters.join("").replaceAll("\t", "    ");
}

/** Terminal cells: East Asian characters and emoji take two, combining marks none. */
function displayWidth(characters: readonly string[]): number {
  const wide = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\p{Emoji_Presentation}]/gu;
  return [...expandTabs(characters).replace(/\p{M}/gu, "").replace(wide, "  ")].length;
}

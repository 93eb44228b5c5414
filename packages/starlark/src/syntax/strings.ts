// Reads the text of string, bytes and f-string literals.

import type { Source } from "./source.ts";

export interface Quoting {
  /** Where the literal starts, with its prefix. */
  readonly start: number;
  /** One or three quotation marks. */
  readonly quote: string;
  readonly raw: boolean;
  readonly form: "string" | "bytes" | "fstring";
}

export interface LiteralPiece {
  /** For bytes, one character for each byte. */
  readonly text: string;
  readonly end: number;
  /** False when it stopped after the `{` of an interpolation. */
  readonly closed: boolean;
}

const SPECIAL = /["'\\\n{}]/g;
const NUMERIC_ESCAPE = /[0-7]{1,3}|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}/y;
const SIMPLE_ESCAPES = new Map(
  Object.entries({ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v", "\\": "\\", "\n": "" }),
);

export function readPiece(source: Source, from: number, quoting: Quoting): LiteralPiece {
  const { text } = source;
  const { quote, form } = quoting;
  let value = "";
  for (let at = from; ; ) {
    SPECIAL.lastIndex = at;
    const special = SPECIAL.test(text) ? SPECIAL.lastIndex - 1 : text.length;
    value += encode(text.slice(at, special), quoting);
    at = special;
    const character = text[at];
    if (character === undefined || (character === "\n" && quote.length === 1)) {
      source.fail({ start: quoting.start, end: at }, "this string is never closed", `end it with ${quote}`);
    }
    if (text.startsWith(quote, at)) return { text: value, end: at + quote.length, closed: true };
    if (character === "\\") {
      const [meaning, length] = readEscape(source, at, quoting);
      value += meaning;
      at += length;
      continue;
    }
    if (form === "fstring" && (character === "{" || character === "}") && text[++at] !== character) {
      if (character === "{") return { text: value, end: at, closed: false };
      source.fail({ start: at - 1, end: at }, "an f-string has a `}` that closes nothing", "write `}}` for a brace");
    }
    value += character;
    at++;
  }
}

/** The meaning and the length of the escape whose backslash is at `start`. */
function readEscape(source: Source, start: number, quoting: Quoting): [string, number] {
  const next = source.text[start + 1];
  if (next === '"' || next === "'") return [next, 2];
  if (quoting.raw) return next === "\\" || next === "\n" ? [`\\${next}`, 2] : ["\\", 1];
  const simple = SIMPLE_ESCAPES.get(next);
  if (simple !== undefined) return [simple, 2];

  NUMERIC_ESCAPE.lastIndex = start + 1;
  const written = NUMERIC_ESCAPE.exec(source.text)?.[0];
  const isHex = next === "x" || next === "u" || next === "U";
  if (written === undefined) {
    if (isHex) source.fail({ start, end: start + 2 }, `the escape \`\\${next}\` has too few hexadecimal digits`);
    return ["\\", 1];
  }
  const code = isHex ? Number.parseInt(written.slice(1), 16) : Number.parseInt(written, 8);
  const isByte = quoting.form === "bytes" && next !== "u" && next !== "U";
  const length = written.length + 1;
  if (isByte ? code > 0xff : code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) {
    source.fail(
      { start, end: start + length },
      `the escape \`\\${written}\` is not a ${isByte ? "byte" : "character"}`,
    );
  }
  const character = String.fromCodePoint(code);
  return [isByte ? character : encode(character, quoting), length];
}

function encode(text: string, { form }: Quoting): string {
  return form === "bytes" ? Buffer.from(text).toString("latin1") : text;
}

// The characters that the scanner knows by their codes, since comparing those is faster than comparing strings.

import { endianness } from "node:os";

export enum Char {
  Tab = 9,
  Newline = 10,
  FormFeed = 12,
  Return = 13,
  Space = 32,
  DoubleQuote = 34,
  Hash = 35,
  SingleQuote = 39,
  OpenParen = 40,
  CloseParen = 41,
  Comma = 44,
  Dot = 46,
  Colon = 58,
  Equals = 61,
  OpenBracket = 91,
  Backslash = 92,
  CloseBracket = 93,
  OpenBrace = 123,
  CloseBrace = 125,
  LastAscii = 127,
}

/** 1 for the ASCII characters that a name may have. */
export const IN_NAME = Uint8Array.from({ length: Char.LastAscii + 1 }, (_, code) =>
  Number(isLetter(code) || isDigit(code)),
);

const shared = new Uint16Array(256 * 1024);
const IS_BIG_ENDIAN = endianness() === "BE";

/**
 * The text's UTF-16 units, then a 0. They are valid until the next call. Reading them is several times quicker than
 * `charCodeAt` in code that V8 has not optimized yet, which is most of a cold start.
 */
export function codesOf(text: string): Uint16Array {
  const codes = text.length < shared.length ? shared : new Uint16Array(text.length + 1);
  const bytes = Buffer.from(codes.buffer, 0, 2 * text.length);
  bytes.write(text, "utf16le");
  if (IS_BIG_ENDIAN) bytes.swap16();
  codes[text.length] = 0;
  return codes;
}

/** White space other than a newline. */
export function isSpace(code: number): boolean {
  return code === Char.Space || code === Char.Tab || code === Char.FormFeed || code === Char.Return;
}

/** `a` to `z`, `_`, or `A` to `Z`. */
export function isLetter(code: number): boolean {
  return (code >= 97 && code <= 122) || code === 95 || (code >= 65 && code <= 90);
}

export function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

// The characters that the scanner knows by their codes, since comparing those is faster than comparing strings.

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
  OpenBracket = 91,
  Backslash = 92,
  CloseBracket = 93,
  OpenBrace = 123,
  CloseBrace = 125,
  LastAscii = 127,
}

/** Within a line. */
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

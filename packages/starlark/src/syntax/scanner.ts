// Splits source text into tokens, one at a time.

import { MAX_INT_BITS } from "../limits.ts";
import { Bytes } from "../values/bytes.ts";
import { Float, intFromBigInt } from "../values/numbers.ts";
import type { Value } from "../values/object.ts";
import { quote } from "../values/text.ts";
import { Char, codesOf, IN_NAME, isDigit, isLetter, isSpace } from "./characters.ts";
import type { Source } from "./source.ts";
import { type Quoting, readPiece } from "./strings.ts";

/** A keyword or symbol as written, or `name`, `literal`, `fstring`, `newline`, `indent`, `dedent` or `end`. */
export type Token = string;

/** Maps text to the same constant string, so that the parser compares tokens by address. */
function table(words: string): Map<string, string> {
  const constants = Object.keys(Object.fromEntries(words.split(" ").map((word) => [word, true])));
  return new Map(constants.map((word) => [word, word]));
}

const KEYWORDS = table("and break continue def elif else for if in lambda load not or pass return");
const RESERVED = table(
  "as await async class del except finally from global import is nonlocal raise try while with yield",
);
/** For each first letter, a bitmask of the lengths of keywords and reserved words. It saves most names two lookups. */
const WORD_LENGTHS = new Uint16Array(Char.LastAscii + 1);
for (const word of [...KEYWORDS.keys(), ...RESERVED.keys()]) WORD_LENGTHS[word.charCodeAt(0)] |= 1 << word.length;
const SYMBOLS = table(
  "+ - * / // % ** ~ & | ^ << >> . ; = < > <= >= == != ! -> ... += -= *= /= //= %= &= |= ^= <<= >>=",
);
const REMEDIES = new Map([
  ["while", "loop with `for` over a `range`"],
  ["import", "use `load`"],
  ["from", "use `load`"],
  ["is", "compare with `==`"],
  ["raise", "use `fail`"],
]);

const LONGEST_KEYWORD = "continue".length;
const LONGEST_SYMBOL = "<<=".length;
/** An integer of this many characters fits a JavaScript number, in any base. */
const ALWAYS_SAFE_LENGTH = 13;

const NAME = /[\p{ID_Start}_]\p{ID_Continue}*/uy;
const NUMBER = /0[xX][\da-fA-F]+|0[oO][0-7]+|0[bB][01]+|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const STRING_PREFIX = /^(?:r?[bf]?|[bf]r)$/;

export class Scanner {
  token: Token = "newline";
  start = 0;
  end: number;
  /** Where the last token with any text ended. */
  previousEnd = 0;
  /** The text of a name, or the value of a literal. */
  value: Value = null;
  /** Of the latest `fstring` token, which ends after its opening quote. */
  quoting: Quoting | undefined = undefined;
  /** The offsets of the brackets that are open. Line breaks mean nothing inside them. */
  readonly brackets: number[] = [];

  private readonly text: string;
  private readonly codes: Uint16Array;
  private readonly indents: string[] = [""];
  /** How many more `dedent` tokens follow the current one. */
  private pendingDedents = 0;

  constructor(
    readonly source: Source,
    offset: number,
  ) {
    this.text = source.text;
    this.codes = codesOf(source.text);
    this.end = offset;
    this.next();
  }

  next(): void {
    const { token } = this;
    if (token !== "newline" && token !== "dedent" && token !== "indent") this.previousEnd = this.end;
    if (this.pendingDedents > 0) this.pendingDedents--;
    else this.token = (token === "newline" ? this.scanIndentation() : undefined) ?? this.scan();
  }

  /** Skips blank lines, and returns a token if the next line changes the indentation. */
  private scanIndentation(): Token | undefined {
    const { text, codes, indents } = this;
    let lineStart = this.end;
    let at = this.skipSpaces(lineStart);
    while (codes[at] === Char.Newline || codes[at] === Char.Hash) {
      lineStart = Math.min(this.endOfLine(at) + 1, text.length);
      at = this.skipSpaces(lineStart);
    }
    this.start = this.end = at;
    const indent = at < text.length ? text.slice(lineStart, at) : "";
    const current = indents[indents.length - 1];
    if (indent === current) return undefined;
    if (indent.startsWith(current)) {
      indents.push(indent);
      return "indent";
    }
    const level = indents.indexOf(indent);
    if (level < 0) {
      const remedy = (indent + current).includes("\t") ? "indent with tabs or with spaces, not both" : undefined;
      this.source.fail({ start: lineStart, end: at }, "this indentation matches no enclosing block", remedy);
    }
    this.pendingDedents = indents.length - level - 2;
    indents.length = level + 1;
    return "dedent";
  }

  private skipSpaces(from: number): number {
    const { codes } = this;
    let at = from;
    while (codes[at] === Char.Space || (codes[at] < Char.Space && isSpace(codes[at]))) at++;
    return at;
  }

  private endOfLine(from: number): number {
    const at = this.text.indexOf("\n", from);
    return at < 0 ? this.text.length : at;
  }

  private scan(): Token {
    const { text, codes, brackets } = this;
    let at = this.end;
    let code: number;
    for (;;) {
      code = codes[at];
      if (code === Char.Space || (code === Char.Newline && brackets.length > 0)) at++;
      else if (code === Char.Hash) at = this.endOfLine(at);
      else if (code === Char.Backslash && codes[at + 1] === Char.Newline) at += 2;
      else if (code < Char.Space && isSpace(code)) at++;
      else break;
    }
    this.start = at;
    this.end = at + 1;
    if (code > Char.LastAscii || IN_NAME[code] === 1) return isDigit(code) ? this.scanNumber() : this.scanName();
    switch (code) {
      case Char.Newline:
        return "newline";
      case Char.Dot:
        if (isDigit(codes[at + 1])) return this.scanNumber();
        return codes[at + 1] === Char.Dot ? this.scanSymbol() : ".";
      case Char.Equals:
        return codes[at + 1] === Char.Equals ? this.scanSymbol() : "=";
      case Char.DoubleQuote:
      case Char.SingleQuote:
        return this.scanString(at, "");
      case Char.OpenParen:
      case Char.OpenBracket:
      case Char.OpenBrace:
        brackets.push(at);
        return text[at];
      case Char.CloseParen:
      case Char.CloseBracket:
      case Char.CloseBrace:
        brackets.pop();
        return text[at];
      case Char.Comma:
      case Char.Colon:
        return text[at];
      default:
        return at < text.length ? this.scanSymbol() : this.scanEnd();
    }
  }

  private scanEnd(): Token {
    this.end = this.start;
    const open = this.brackets.at(-1);
    if (open !== undefined)
      this.source.fail({ start: open, end: open + 1 }, `this \`${this.text[open]}\` is never closed`);
    return this.token === "newline" || this.token === "dedent" || this.token === "end" ? "end" : "newline";
  }

  private scanSymbol(): Token {
    const { text, start } = this;
    const after = this.codes[start + 1];
    for (let length = after === Char.Space || isLetter(after) ? 1 : LONGEST_SYMBOL; length > 0; length--) {
      const symbol = SYMBOLS.get(text.slice(start, start + length));
      if (symbol === undefined) continue;
      this.end = start + symbol.length;
      return symbol;
    }
    return this.failCharacter();
  }

  private failCharacter(): never {
    const character = String.fromCodePoint(this.text.codePointAt(this.start) ?? 0);
    this.end = this.start + character.length;
    const shown = /[\p{C}\p{Z}]/u.test(character) ? quote(character) : `\`${character}\``;
    const remedy = /[‘’“”]/.test(character) ? "write strings in straight quotes" : undefined;
    return this.source.fail(this, `unexpected character ${shown}`, remedy);
  }

  private scanName(): Token {
    const { text, codes, start } = this;
    let end = start;
    let code = codes[end];
    while (code <= Char.LastAscii && IN_NAME[code] === 1) code = codes[++end];
    if (code > Char.LastAscii) {
      NAME.lastIndex = start;
      end = NAME.test(text) ? NAME.lastIndex : this.failCharacter();
    }
    this.end = end;
    const word = text.slice(start, end);
    if ((code === Char.DoubleQuote || code === Char.SingleQuote) && STRING_PREFIX.test(word))
      return this.scanString(end, word);
    this.value = word;
    const length = end - start;
    if (length > LONGEST_KEYWORD || (WORD_LENGTHS[codes[start] & Char.LastAscii] & (1 << length)) === 0) return "name";
    if (RESERVED.has(word)) this.source.fail(this, `\`${word}\` is a reserved word in Starlark`, REMEDIES.get(word));
    return KEYWORDS.get(word) ?? "name";
  }

  private scanNumber(): Token {
    NUMBER.lastIndex = this.start;
    NUMBER.test(this.text);
    this.end = NUMBER.lastIndex;
    const written = this.text.slice(this.start, this.end);
    if (/^[\d.]+[eE]|\./.test(written)) this.value = new Float(Number(written));
    else if (/^0\d/.test(written)) this.source.fail(this, "an integer cannot start with 0", "write octal as `0o755`");
    else if (written.length > MAX_INT_BITS / 4) this.source.fail(this, "this integer is too large");
    else this.value = written.length <= ALWAYS_SAFE_LENGTH ? Number(written) : intFromBigInt(BigInt(written));
    return "literal";
  }

  private scanString(at: number, prefix: string): Token {
    const { text, codes } = this;
    const mark = codes[at];
    const isTriple = codes[at + 1] === mark && codes[at + 2] === mark;
    // Most strings have no escape, and are their own text.
    if (prefix === "" && isTriple) {
      const end = text.indexOf(text.slice(at, at + 3), at + 3);
      const value = text.slice(at + 3, end);
      if (end >= 0 && !value.includes("\\")) {
        this.value = value;
        this.end = end + 3;
        return "literal";
      }
    } else if (prefix === "") {
      let end = at + 1;
      let code = codes[end];
      while (code !== mark && code !== Char.Backslash && code >= Char.Space) code = codes[++end];
      if (code === mark) {
        this.value = text.slice(at + 1, end);
        this.end = end + 1;
        return "literal";
      }
    }
    const form = prefix.includes("f") ? "fstring" : prefix.includes("b") ? "bytes" : "string";
    this.end = at + (isTriple ? 3 : 1);
    this.quoting = { start: this.start, quote: text.slice(at, this.end), raw: prefix.includes("r"), form };
    if (form === "fstring") return "fstring";
    const piece = readPiece(this.source, this.end, this.quoting);
    this.value = form === "bytes" ? new Bytes(piece.text) : piece.text;
    this.end = piece.end;
    return "literal";
  }
}

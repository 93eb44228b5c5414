// Tokens that let the parser through half-typed code: they supply what is missing, and pass over what does not fit.
//
// They report nothing, and are used only on a statement that the strict parser has refused, so a wrong guess costs an
// editor a completion at worst. What cannot be guessed still throws.

import { StarlarkError } from "../errors.ts";
import type { Name, StringToken } from "./ast.ts";
import { startsExpression } from "./parse-expression.ts";
import type { Token } from "./scanner.ts";
import { Tokens } from "./tokens.ts";

const CLOSERS = new Map(Object.entries({ "(": ")", "[": "]", "{": "}" }));
const BLANK = /(?:[ \t\n\f\r]+|#[^\n]*|\\\n)*/y;
const INDENT = /[ \t]*/y;
const NAMED_ARGUMENT = /[\p{ID_Start}_]\p{ID_Continue}*[ \t]*=(?!=)/uy;
/** One that is never closed ends with its line. */
const STRING = /[rbf]{0,2}(?:("""|''')((?:\\.|[^\\])*?)\1|(["'])((?:\\[^\n]|(?!\3)[^\n])*)\3?)/sy;

export class ForgivingTokens extends Tokens {
  private latestItem = -1;

  /** The constructor calls it, so it may use no field of this class. */
  override next(): void {
    if (this.brackets.length > 0 && this.supplyPunctuation()) return;
    const startsLine = this.token === "newline";
    try {
      super.next();
      // Its interpolations cannot be scanned without the parser, which would fail on a half-typed one.
      if (this.token === "fstring") this.takeString();
    } catch (error) {
      if (!(error instanceof StarlarkError)) throw error;
      if (startsLine && this.start === this.end) {
        // The indentation matches no block, so the line stays in the current one.
        this.token = "indent";
        this.next();
      } else if (!this.takeString()) {
        this.value = this.source.text.slice(this.start, this.end);
        this.token = /^\w/.test(this.value) ? "name" : "unknown";
      }
    }
  }

  override accept(token: Token): boolean {
    return super.accept(token) || (token === "dedent" && this.is("end"));
  }

  override expect(token: Token): boolean {
    if (token === "(") return super.expect(token);
    if (token === "newline") while (!this.is("newline") && !this.is("end")) this.next();
    else if (token === ":" || isCloser(token)) this.skipTo(token);
    return this.accept(token);
  }

  override continues(close: Token): boolean {
    // An item that was all missing would be parsed again for ever.
    if (this.start === this.latestItem && !this.is(close) && !this.isAtBoundary()) this.skipOne();
    while (!this.is(close) && !startsExpression(this) && !this.is("*") && !this.is("**") && !this.is("/")) {
      if (this.isAtBoundary()) this.failExpecting(`\`${close}\``);
      this.next();
    }
    this.latestItem = this.start;
    return !this.is(close);
  }

  /** A missing name is empty, and covers the blanks where it would stand. */
  override name(): Name {
    return this.is("name") ? super.name() : this.missingExpression();
  }

  override missingExpression(): Name {
    const start = this.previousEnd;
    const end = Math.max(start, this.start);
    return { kind: "name", start, end, site: start, name: "", binding: undefined, assigned: false };
  }

  override string(): StringToken {
    if (this.is("literal") && typeof this.value === "string") return super.string();
    return { start: this.previousEnd, end: this.previousEnd, text: "" };
  }

  override refuse(): void {}

  /**
   * Closes a bracket at a line that is indented no further than its own, and puts a comma before a named argument that
   * starts a line. Such a token is empty, and stands at the end of the line before.
   */
  private supplyPunctuation(): boolean {
    const {
      brackets,
      source: { text },
    } = this;
    const at = endOfMatch(BLANK, text, this.end);
    const lastBreak = text.slice(this.end, at).lastIndexOf("\n");
    const open = brackets[brackets.length - 1];
    const closer = CLOSERS.get(text[open]) as Token;
    const indent = lastBreak < 0 ? 0 : indentOfLine(text, at) - indentOfLine(text, open);
    const mayCloseOuter = (): boolean => brackets.some((each) => each !== open && CLOSERS.get(text[each]) === text[at]);
    let token: Token | undefined;
    if (text[at] === closer) token = indent < 0 && mayCloseOuter() ? closer : undefined;
    else if (at === text.length || isCloser(text[at]) || (lastBreak >= 0 && indent <= 0)) token = closer;
    else if (lastBreak >= 0 && this.token !== "," && this.token !== "(" && endOfMatch(NAMED_ARGUMENT, text, at) > at)
      token = ",";
    if (token === undefined) return false;
    if (token === closer) brackets.pop();
    this.token = token;
    this.previousEnd = this.end;
    this.start = this.end = lastBreak < 0 || at === text.length ? at : this.end + lastBreak;
    return true;
  }

  private takeString(): boolean {
    STRING.lastIndex = this.start;
    const match = STRING.exec(this.source.text);
    if (!match) return false;
    this.token = "literal";
    this.value = match[2] ?? match[4];
    this.end = STRING.lastIndex;
    return true;
  }

  private isAtBoundary(): boolean {
    return this.is("newline") || this.is("end") || isCloser(this.token);
  }

  private skipTo(token: Token): void {
    while (!this.is(token) && !this.isAtBoundary() && !(token === ":" && this.is(","))) this.skipOne();
  }

  /** A token, or a bracket with all that it holds. */
  private skipOne(): void {
    let depth = 0;
    do {
      depth += CLOSERS.has(this.token) ? 1 : isCloser(this.token) ? -1 : 0;
      this.next();
    } while (depth > 0);
  }
}

function isCloser(token: Token): boolean {
  return token === ")" || token === "]" || token === "}";
}

function endOfMatch(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : from;
}

function indentOfLine(text: string, offset: number): number {
  const start = text.lastIndexOf("\n", offset - 1) + 1;
  return endOfMatch(INDENT, text, start) - start;
}

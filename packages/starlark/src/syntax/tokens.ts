// The parser's view of the tokens: expecting them, and explaining the ones that don't fit.

import { MAX_SYNTAX_NESTING } from "../limits.ts";
import type { Expression, Name, StringToken } from "./ast.ts";
import { Scanner, type Token } from "./scanner.ts";
import type { Span } from "./source.ts";

const DESCRIPTIONS = new Map([
  ["newline", "the end of the line"],
  ["indent", "an indented line"],
  ["dedent", "the end of the block"],
  ["end", "the end of the file"],
  ["fstring", "an f-string"],
]);

export class Tokens extends Scanner {
  private nesting = 0;

  /** A method, since TypeScript would take `token` to stay the same across `next`. */
  is(token: Token): boolean {
    return this.token === token;
  }

  accept(token: Token): boolean {
    if (this.token !== token) return false;
    this.next();
    return true;
  }

  /** Only `ForgivingTokens` can return false. */
  expect(token: Token): boolean {
    return this.accept(token) || this.failExpecting(DESCRIPTIONS.get(token) ?? `\`${token}\``);
  }

  /** After an item of a bracketed list: passes a comma, and returns whether another item follows. */
  continues(close: Token): boolean {
    if (!this.accept(",") && this.token !== close) this.failExpecting(`\`,\` or \`${close}\``);
    return this.token !== close;
  }

  name(): Name {
    const { start, end, value } = this;
    if (this.token !== "name") this.failExpecting("a name");
    this.next();
    return { kind: "name", start, end, site: start, name: value as string, binding: undefined, assigned: false };
  }

  string(): StringToken {
    const { start, end, value } = this;
    if (this.token !== "literal" || typeof value !== "string") return this.failExpecting("a string");
    this.next();
    return { start, end, text: value };
  }

  missingExpression(): Expression {
    return this.failExpecting("an expression");
  }

  /** Fails for a mistake after which the parser could go on. */
  refuse(span: Span, message: string): void {
    this.source.fail(span, message);
  }

  descend(levels = 1): void {
    this.nesting += levels;
    if (this.nesting > MAX_SYNTAX_NESTING)
      this.source.fail(this, `code is nested more than ${MAX_SYNTAX_NESTING} deep`);
  }

  ascend(levels = 1): void {
    this.nesting -= levels;
  }

  failExpecting(what: string, remedy = this.suggestFix(what)): never {
    const isString = this.token === "literal" && typeof this.value === "string";
    const written = isString ? "a string" : `\`${this.source.text.slice(this.start, this.end)}\``;
    return this.source.fail(this, `expected ${what}, but found ${DESCRIPTIONS.get(this.token) ?? written}`, remedy);
  }

  /** For what Python allows here, or a forgotten comma. */
  private suggestFix(expected: string): string | undefined {
    const followsString = /["']/.test(this.source.text.charAt(this.previousEnd - 1));
    if (followsString && (this.is("fstring") || (this.is("literal") && typeof this.value === "string"))) {
      return "put `,` or `+` between two strings";
    }
    if (this.is("for") && expected.endsWith("`)`")) return "write a comprehension in square brackets";
    return this.is("**") && expected !== "an expression" ? "Starlark has no power operator" : undefined;
  }
}

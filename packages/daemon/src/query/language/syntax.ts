// Parses the text of a query.

import { type DiagnosticParts, type Place, UserError } from "@bk/diagnostics";

export const MAX_NESTING = 200;

/** Offsets in the query's text. */
export interface QuerySpan {
  readonly start: number;
  readonly end: number;
}

export interface Word extends QuerySpan {
  readonly kind: "word";
  readonly text: string;
  readonly quoted: boolean;
}

export interface QueryCall extends QuerySpan {
  readonly kind: "call";
  readonly name: Word;
  readonly args: readonly QueryExpression[];
}

export type Operator = "union" | "except" | "intersect";

/** Operators have one precedence and group to the left, so a chain of any length is a flat list. */
export interface Chain extends QuerySpan {
  readonly kind: "chain";
  readonly operands: readonly QueryExpression[];
  /** One fewer than the operands. */
  readonly operators: readonly Operator[];
}

interface WordSet extends QuerySpan {
  readonly kind: "set" | "fileset";
  readonly words: readonly Word[];
}

export type QueryExpression = Word | QueryCall | Chain | WordSet;

const SPACE = /\s*/y;
const BARE_WORD = /[\p{L}\p{M}\p{N}*/@.\-_:$#%]+/uy;
const OPERATOR = /[-+^]|(?:union|except|intersect)(?=[\s('"]|$)/y;
const OPERATORS: Readonly<Record<string, Operator>> = {
  "+": "union",
  "-": "except",
  "^": "intersect",
  union: "union",
  except: "except",
  intersect: "intersect",
};

export function parseQuery(text: string): QueryExpression {
  return new Parser(text).query();
}

export function placeInQuery(text: string, { start, end }: QuerySpan): Place {
  const linesBefore = text.slice(0, start).split("\n");
  const [marked] = text.slice(start, end).split("\n", 1);
  const line = linesBefore.length;
  const column = [...linesBefore[line - 1]].length + 1;
  return { file: "query", line, column, length: [...marked].length, excerpt: text.split("\n")[line - 1] };
}

export function queryError(text: string, span: QuerySpan, message: string, parts?: DiagnosticParts): UserError {
  return new UserError(message, { ...parts, place: placeInQuery(text, span) });
}

class Parser {
  private position = 0;
  private nesting = 0;

  constructor(private readonly text: string) {}

  query(): QueryExpression {
    const expression = this.chain();
    if (this.peek() !== "") throw this.unexpected("an operator or the end of the query");
    return expression;
  }

  private chain(): QueryExpression {
    const operands = [this.operand()];
    const operators: Operator[] = [];
    for (let symbol = this.take(OPERATOR); symbol !== undefined; symbol = this.take(OPERATOR)) {
      operators.push(OPERATORS[symbol]);
      operands.push(this.operand());
    }
    if (operators.length === 0) return operands[0];
    return { kind: "chain", operands, operators, start: operands[0].start, end: operands[operators.length].end };
  }

  private operand(): QueryExpression {
    if (this.peek() === "(") return this.parenthesized("an operator or `)`", () => this.chain());
    const name = this.word("a target, a file or a function");
    if (name.quoted || this.text[this.position] !== "(" || !/^[A-Za-z_]\w*$/.test(name.text)) return name;
    if (name.text === "set" || name.text === "fileset") {
      const words = this.parenthesized("`)`", () => this.words());
      return { kind: name.text, words, start: name.start, end: this.position };
    }
    const args = this.parenthesized("`,` or `)`", () => this.arguments());
    return { kind: "call", name, args, start: name.start, end: this.position };
  }

  private parenthesized<T>(expected: string, parseInside: () => T): T {
    const opening = { start: this.position, end: ++this.position };
    if (++this.nesting > MAX_NESTING) {
      throw queryError(this.text, opening, `the query nests more than ${MAX_NESTING} levels deep`);
    }
    const inside = parseInside();
    if (this.peek() === "") throw queryError(this.text, opening, "this `(` is never closed");
    if (this.peek() !== ")") throw this.unexpected(expected);
    this.position++;
    this.nesting--;
    return inside;
  }

  private arguments(): QueryExpression[] {
    if (this.atClosing()) return [];
    const args = [this.chain()];
    while (this.peek() === ",") {
      this.position++;
      args.push(this.chain());
    }
    return args;
  }

  private words(): Word[] {
    const words: Word[] = [];
    while (!this.atClosing()) words.push(this.word("`)` or another word, after a space"));
    return words;
  }

  private word(expected: string): Word {
    const first = this.peek();
    const start = this.position;
    if (first === "'" || first === '"') {
      const closing = this.text.indexOf(first, start + 1);
      if (closing < 0) throw queryError(this.text, { start, end: start + 1 }, "this quote is never closed");
      this.position = closing + 1;
      return { kind: "word", text: this.text.slice(start + 1, closing), quoted: true, start, end: this.position };
    }
    const text = this.take(BARE_WORD);
    if (text === undefined) throw this.unexpected(expected);
    return { kind: "word", text, quoted: false, start, end: this.position };
  }

  private atClosing(): boolean {
    return this.peek() === ")" || this.peek() === "";
  }

  /** Skips white space. Empty at the end. */
  private peek(): string {
    SPACE.lastIndex = this.position;
    SPACE.test(this.text);
    this.position = SPACE.lastIndex;
    return this.text.charAt(this.position);
  }

  private take(token: RegExp): string | undefined {
    this.peek();
    token.lastIndex = this.position;
    const found = token.exec(this.text)?.[0];
    this.position += found?.length ?? 0;
    return found;
  }

  private unexpected(expected: string): UserError {
    const start = this.position;
    const word = this.take(BARE_WORD);
    const [character = ""] = this.text.slice(start, start + 2);
    const found = word ?? character;
    const message = `expected ${expected}, but ${found === "" ? "the query ends" : `found \`${found}\``}`;
    const remedy = word === undefined ? remedyFor(character) : undefined;
    return queryError(this.text, { start, end: start + found.length }, message, { remedy });
  }
}

function remedyFor(character: string): string | undefined {
  if (character === "" || "(),'\"".includes(character)) return undefined;
  const quote = `put a word that holds \`${character}\` in quotes`;
  return character === "?" ? `${quote}; \`target?modifier\` goes in --target-universe` : quote;
}

// Puts a command's arguments in the place of `%s` and `%Ss`.

type Queries =
  | { readonly kind: "single"; readonly text: string }
  | { readonly kind: "each"; readonly byArgument: ReadonlyMap<string, string> };

export function substitute(template: string, args: readonly string[]): Queries {
  if (template.includes("%Ss")) {
    return { kind: "single", text: template.split("%Ss").join(`set(${args.map(quoteWord).join(" ")})`) };
  }
  // An argument goes in as it is, since it may be an expression.
  if (template.includes("%s")) {
    return { kind: "each", byArgument: new Map(args.map((arg) => [arg, template.split("%s").join(arg)])) };
  }
  if (args.length === 0) return { kind: "single", text: template };
  throw new UserError(`the query \`${template}\` has no \`%s\` or \`%Ss\` for the argument \`${args[0]}\``, {
    remedy: "if the shell split the query, put it in quotes",
  });
}

function quoteWord(word: string): string {
  if (!word.includes("'")) return `'${word}'`;
  if (!word.includes('"')) return `"${word}"`;
  throw new UserError(`\`${word}\` cannot be a word of a query: it holds both kinds of quote`);
}

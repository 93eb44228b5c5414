// Lays out one logical line. Width plays no part: what the author broke across lines stays broken, and the rest is joined.

import { PRECEDENCE } from "../syntax/parse-expression.ts";
import type { Page } from "./page.ts";
import type { Group, Piece } from "./pieces.ts";

export const INDENT = 4;

const ASSIGNMENT = /^(?:[-+*/%&|^]|\/\/|<<|>>)?=$/;
/** They end an expression that is made of operators. */
const SEPARATORS = new Set([",", ":", "->", "if", "elif", "else", "for", "lambda", "return", "def"]);

type Pieces = readonly Piece[];

export class LineWriter {
  /** How many brackets are open. Outside them a line break needs a backslash. */
  private depth = 0;
  /** The group that holds the parameters of a `def`. */
  private parameters: Piece | undefined;

  constructor(private readonly page: Page) {}

  line(pieces: Pieces): void {
    this.parameters = pieces[0].token === "def" ? pieces[2] : undefined;
    this.phrase(pieces);
  }

  /** Expressions, with the keywords and punctuation between them. */
  private phrase(pieces: Pieces, isSubscript = false): void {
    const { page } = this;
    const { margin } = page;
    let from = 0;
    let inLoopTarget = false;
    let lambdas = 0;
    for (const [at, piece] of pieces.entries()) {
      const { token } = piece;
      const assigns = ASSIGNMENT.test(token);
      if (!assigns && !SEPARATORS.has(token) && !(token === "in" && inLoopTarget)) continue;
      this.operations(pieces.slice(from, at));
      from = at + 1;
      if (token === "for" || token === "in") inLoopTarget = token === "for";
      if (token === "lambda") lambdas++;
      const isSliceColon = token === ":" && isSubscript && lambdas === 0;
      if (token === ":" && lambdas > 0) lambdas--;
      if (piece.isInfix && token !== "," && token !== ":") page.space();
      this.piece(piece);
      const next = pieces[from];
      if (next && !isSliceColon && next.token !== ":") page.space();
      if (assigns && next.gap.breaksLine) {
        page.margin = margin + INDENT;
        this.continueLine(next);
      }
    }
    this.operations(pieces.slice(from));
    page.margin = margin;
  }

  /** Operands and operators. After a line break, an operand lines up with the first of its precedence. */
  private operations(pieces: Pieces): void {
    const { page } = this;
    const loosest = pieces.reduce((lowest, piece) => Math.min(lowest, precedenceOf(piece)), Infinity);
    if (pieces[0]?.token === "not" && loosest >= precedenceOf({ token: "==", isInfix: true })) {
      this.piece(pieces[0]);
      page.space();
      this.operations(pieces.slice(1));
      return;
    }
    if (loosest === Infinity) {
      this.operand(pieces);
      return;
    }
    this.comments(pieces[0]);
    const operators = [...pieces.keys()].filter((at) => precedenceOf(pieces[at]) === loosest);
    const lastBreak = operators.findLast((at) => pieces[at + 1].gap.breaksLine) ?? -1;
    const { margin } = page;
    if (lastBreak >= 0) page.margin = page.column;
    this.operations(pieces.slice(0, operators[0]));
    for (const [index, at] of operators.entries()) {
      if (at > lastBreak) page.margin = margin;
      page.space();
      this.piece(pieces[at]);
      page.space();
      if (pieces[at + 1].gap.breaksLine) this.continueLine(pieces[at + 1]);
      this.operations(pieces.slice(at + 1, operators[index + 1]));
    }
    page.margin = margin;
  }

  /** Signs, a value, and its attributes, calls and subscripts. */
  private operand(pieces: Pieces): void {
    const { page } = this;
    for (const [at, piece] of pieces.entries()) {
      if (piece.token === "." && piece.gap.breaksLine) this.continueIndented(piece);
      // `1.x` would be a float and a name.
      else if (piece.token === "." && /^\d/.test(pieces[at - 1].text)) page.space();
      this.piece(piece);
    }
  }

  private continueLine({ gap }: Piece): void {
    if (this.depth === 0) {
      this.page.space();
      this.page.write("\\");
    }
    this.page.breakAt(gap);
  }

  /** Indents only the next line, and not those after it. */
  private continueIndented(piece: Piece): void {
    this.page.withMargin(this.page.margin + INDENT, () => {
      this.continueLine(piece);
      this.page.write("");
    });
  }

  /** A comment ends its line, even where the layout would not. */
  private comments(piece: Piece): void {
    if (piece.gap.comments.length > 0) this.continueIndented(piece);
  }

  private piece(piece: Piece): void {
    this.comments(piece);
    this.page.write(piece.token === "literal" || piece.token === "fstring" ? requote(piece.text) : piece.text);
    if (piece.kind === "word") return;
    this.depth++;
    this.inside(piece);
    this.depth--;
    this.page.write(piece.close.text);
  }

  private inside(group: Group): void {
    const { page } = this;
    const { items, comma, isLoop } = splitItems(group.inside);
    const isSubscript = group.token === "[" && group.isInfix;
    const isParameters = group === this.parameters;
    // In `(a,)` and `b[a,]` the comma makes the tuple.
    const commaMatters = items.length === 1 && (isSubscript || (group.token === "(" && !group.isInfix));
    const gaps = [...items.map(([first]) => first.gap), group.close.gap];
    const deciding = (isSubscript ? commaMatters && !comma : group.isInfix && items.length === 0) ? [] : gaps;
    if (!deciding.some((gap) => gap.breaksLine) && gaps.every((gap) => gap.comments.length === 0)) {
      for (const [at, item] of items.entries()) {
        if (at > 0) page.write(isLoop ? " " : ", ");
        this.phrase(item, isSubscript);
      }
      if (commaMatters && comma) page.write(",");
      return;
    }
    const unpacks = items.at(-1)?.[0].token.startsWith("*");
    const endsInComma = commaMatters || isSubscript ? comma : !isParameters && !unpacks;
    const hugsCloser = isParameters && group.close.gap.comments.length === 0;
    page.withMargin(page.margin + (isParameters ? 2 * INDENT : INDENT), () => {
      for (const [at, item] of items.entries()) {
        page.breakAt(item[0].gap, { afterOpener: at === 0 });
        this.phrase(item, isSubscript);
        if (!isLoop && (at < items.length - 1 || endsInComma)) page.write(",");
      }
      if (!hugsCloser) page.breakAt(group.close.gap, { afterOpener: items.length === 0 });
    });
  }
}

function precedenceOf({ token, isInfix }: Pick<Piece, "token" | "isInfix">): number {
  return (isInfix ? PRECEDENCE.get(token === "not in" ? "not" : token) : undefined) ?? Infinity;
}

/** What is between commas, or the value and the clauses of a comprehension. */
function splitItems(pieces: Pieces): { items: Piece[][]; comma: boolean; isLoop: boolean } {
  const firstLoop = pieces.findIndex(({ token }) => token === "for");
  const items: Piece[][] = [[]];
  let lambdas = 0;
  for (const [at, piece] of pieces.entries()) {
    const { token } = piece;
    if (token === "lambda") lambdas++;
    else if (token === ":" && lambdas > 0) lambdas--;
    if (firstLoop < 0 && token === "," && lambdas === 0) items.push([]);
    else if (firstLoop >= 0 && at >= firstLoop && (token === "for" || token === "if")) items.push([piece]);
    else items[items.length - 1].push(piece);
  }
  return {
    items: items.filter((item) => item.length > 0),
    comma: pieces.at(-1)?.token === ",",
    isLoop: firstLoop >= 0,
  };
}

/** Prefers double quotes, unless the text has one. */
function requote(literal: string): string {
  const match = /^([a-z]*)('''|')(.*)\2$/s.exec(literal);
  if (!match || match[3].includes('"')) return literal;
  const [, prefix, quote, body] = match;
  if (/[rf]/.test(prefix) && body.includes("'")) return literal;
  const mark = '"'.repeat(quote.length);
  return prefix + mark + body.replace(/\\./gs, (escaped) => (escaped === "\\'" ? "'" : escaped)) + mark;
}

// A file as the formatter sees it: tokens with their comments, nested by brackets and blocks.
// The syntax tree will not do, since it has no comments, parentheses, commas or spellings.

import { parseFormatString } from "../syntax/parse-expression.ts";
import type { Token } from "../syntax/scanner.ts";
import type { Source } from "../syntax/source.ts";
import { Tokens } from "../syntax/tokens.ts";

export interface Comment {
  readonly kind: "comment";
  readonly text: string;
  /** Whether code stands before it on its line. */
  readonly trails: boolean;
  readonly column: number;
  readonly afterBlankLine: boolean;
}

/** What stands between a token and the one before it. */
export interface Gap {
  comments: Comment[];
  breaksLine: boolean;
  /** Whether the line above the token is blank. */
  afterBlankLine: boolean;
}

export interface TokenPiece {
  readonly kind: "word";
  readonly token: Token;
  readonly text: string;
  readonly gap: Gap;
  /** Whether it follows an operand, as the `-` of `a - b` and the `(` of a call do. */
  readonly isInfix: boolean;
}

export interface Group extends Omit<TokenPiece, "kind"> {
  readonly kind: "group";
  readonly inside: Piece[];
  readonly close: TokenPiece;
}

export type Piece = TokenPiece | Group;

export interface Line {
  readonly kind: "line";
  /** Those of a block's header end with its colon. */
  readonly pieces: readonly Piece[];
  readonly afterBlankLine: boolean;
  /** The comment at its end. */
  readonly comment: Comment | undefined;
  readonly body: readonly LineOrComment[] | undefined;
}

export type LineOrComment = Line | Comment;

const CLOSERS = new Set([")", "]", "}"]);
const OPENERS = new Set(["(", "[", "{"]);
const OPERAND_ENDS = new Set(["name", "literal", "fstring", "...", "load", ...CLOSERS]);
const LAYOUT = new Set(["newline", "indent", "dedent"]);
const HEADERS = new Set(["def", "if", "elif", "else", "for"]);
/** The infix tokens that a line can start with. Any other belongs at the end of the line before. */
const LINE_STARTERS = new Set([".", "for", "if", "else", ...CLOSERS]);

const noGap = (): Gap => ({ comments: [], breaksLine: false, afterBlankLine: false });

/** The source must parse. */
export function readEntries(source: Source): LineOrComment[] {
  return new PieceReader(source).block(0);
}

class PieceReader {
  private readonly tokens: Tokens;
  /** The gap before the next word. */
  private gap: Gap;
  private followsOperand = false;

  constructor(private readonly source: Source) {
    this.tokens = new Tokens(source, 0);
    this.gap = this.readGap(0);
  }

  /** Reads to the end of a block whose lines start at `column`. */
  block(column: number): LineOrComment[] {
    const { tokens } = this;
    const entries: LineOrComment[] = [];
    for (;;) {
      const ends = tokens.is("dedent") || tokens.is("end");
      const { comments } = this.gap;
      // A comment that is indented less than the block belongs to one further out.
      const outer = ends ? comments.findIndex((comment) => comment.column < column) : -1;
      for (const comment of comments.splice(0, outer < 0 ? comments.length : outer)) entries.push(comment);
      if (ends) return entries;
      this.logicalLine(entries);
    }
  }

  private logicalLine(entries: LineOrComment[]): void {
    const { tokens } = this;
    if (HEADERS.has(tokens.token)) {
      const header = this.line(":");
      const body: LineOrComment[] = [];
      if (tokens.accept("newline")) {
        const column = this.columnOf(tokens.start);
        tokens.expect("indent");
        entries.push({ ...header, body: this.block(column) });
        tokens.accept("dedent");
      } else {
        this.logicalLine(body);
        entries.push({ ...header, body });
      }
      return;
    }
    do entries.push(this.line(";"));
    while (!tokens.accept("newline"));
  }

  private line(last: ":" | ";"): Line {
    const { tokens } = this;
    const { afterBlankLine } = this.gap;
    this.gap = noGap();
    this.followsOperand = false;
    const pieces: Piece[] = [];
    for (let lambdas = 0; !tokens.is("newline"); ) {
      const piece = this.piece();
      if (piece.token !== ";") pieces.push(piece);
      if (piece.token === "lambda") lambdas++;
      else if (piece.token === ":" && lambdas > 0) lambdas--;
      else if (piece.token === last) break;
    }
    const comment = this.gap.comments[0]?.trails ? this.gap.comments.shift() : undefined;
    return { kind: "line", pieces, afterBlankLine, comment, body: undefined };
  }

  private piece(): Piece {
    const word = this.word();
    if (word.token === "not" && word.isInfix) {
      this.followsOperand = true;
      return { ...this.word(), token: "not in", text: "not in" };
    }
    if (!OPENERS.has(word.token)) return word;
    const inside: Piece[] = [];
    while (!CLOSERS.has(this.tokens.token)) inside.push(this.piece());
    return { ...word, kind: "group", inside, close: this.word() };
  }

  private word(): TokenPiece {
    const { tokens } = this;
    const { token, start } = tokens;
    let { end } = tokens;
    if (token === "fstring") end = parseFormatString(tokens).end;
    else tokens.next();
    const isInfix = this.followsOperand;
    let { gap } = this;
    this.gap = this.readGap(end);
    if (gap.breaksLine && (isInfix || token === ",") && !LINE_STARTERS.has(token)) {
      this.gap = joinGaps(gap, this.gap);
      gap = noGap();
    }
    this.followsOperand = OPERAND_ENDS.has(token);
    return { kind: "word", token, text: this.source.text.slice(start, end), gap, isInfix };
  }

  private readGap(from: number): Gap {
    const { text } = this.source;
    const gap = noGap();
    if (!LAYOUT.has(this.tokens.token) && this.tokens.start - from <= 1 && !/[\n#]/.test(text[from] ?? "")) return gap;
    let newlines = 0;
    for (let at = from; at < text.length; at++) {
      const character = text[at];
      if (character === "#") {
        const newline = text.indexOf("\n", at);
        const end = newline < 0 ? text.length : newline;
        gap.comments.push({
          kind: "comment",
          text: text.slice(at, end).trimEnd(),
          trails: from > 0 && !gap.breaksLine,
          column: this.columnOf(at),
          afterBlankLine: newlines > 1,
        });
        newlines = 0;
        at = end - 1;
      } else if (character === "\n") {
        newlines++;
        gap.breaksLine = true;
      } else if (character > " " && character !== "\\") break;
    }
    gap.afterBlankLine = newlines > 1;
    return gap;
  }

  private columnOf(offset: number): number {
    return offset === 0 ? 0 : offset - this.source.text.lastIndexOf("\n", offset - 1) - 1;
  }
}

/** Merges the gaps around an operator or a comma that moves up to the end of the previous line. */
function joinGaps(before: Gap, after: Gap): Gap {
  const later = after.comments.map((comment) => ({ ...comment, trails: comment.trails && !before.comments.length }));
  return { comments: [...before.comments, ...later], breaksLine: true, afterBlankLine: after.afterBlankLine };
}

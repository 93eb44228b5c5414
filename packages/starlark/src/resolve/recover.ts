// The syntax tree of a file that may be half typed, with its names bound.
//
// Each top-level statement goes to the strict parser first, so an error is the one that a build reports, and a statement
// has at most one. Only a statement that fails is read again with `ForgivingTokens`.

import type { Diagnostic } from "@bk/diagnostics";
import { StarlarkError } from "../errors.ts";
import type { Statement } from "../syntax/ast.ts";
import { type Dialect, FULL_DIALECT } from "../syntax/dialect.ts";
import { ForgivingTokens } from "../syntax/forgiving-tokens.ts";
import { parseLine } from "../syntax/parse.ts";
import type { Source, Span } from "../syntax/source.ts";
import { Tokens } from "../syntax/tokens.ts";
import { visitAssignments } from "../syntax/walk.ts";
import { ModuleScope } from "./module-scope.ts";
import { parseAndResolve, Resolver } from "./resolve.ts";

/** Each error takes time in proportion to the whole text. */
const MAX_ERRORS = 100;
const UNINDENTED_LINE = /\n[^\s#)\]}]/g;

/** Whole lines, up to the next top-level statement. */
export interface BrokenLines extends Span {
  readonly error: Diagnostic;
}

export interface Recovered {
  /** Where something is missing, it has a name that is empty. It is shallow enough to walk by recursion. */
  readonly statements: readonly Statement[];
  /** In the order of the text. The other lines parse. */
  readonly broken: readonly BrokenLines[];
}

/** One top-level statement, or several with `;` between them. */
interface Chunk extends Span {
  readonly statements: Statement[];
  readonly error: Diagnostic | undefined;
}

export function recover(source: Source, dialect: Dialect): Recovered {
  let statements: Statement[] = [];
  if (!errorOf(() => (statements = parseAndResolve(source, dialect)))) return { statements, broken: [] };

  const chunks = readChunks(source);
  const scope = new ModuleScope();
  for (const chunk of chunks) visitAssignments(chunk.statements, ({ name }, how) => scope.declare(name, how));
  const broken: BrokenLines[] = [];
  for (const chunk of chunks) {
    const resolve = (as: Dialect) => errorOf(() => new Resolver(source, as, scope).file(chunk.statements));
    const refusal = resolve(dialect);
    const error = chunk.error ?? refusal;
    if (error) broken.push({ start: chunk.start, end: chunk.end, error });
    if (!refusal || !resolve(FULL_DIALECT)) for (const statement of chunk.statements) statements.push(statement);
  }
  return { statements, broken };
}

function readChunks(source: Source): Chunk[] {
  const { length } = source.text;
  const chunks: Chunk[] = [];
  let start = 0;
  for (let errors = 1; start < length; errors++) {
    const error = errorOf(() => {
      for (const tokens = new Tokens(source, start); !tokens.is("end"); ) {
        const statements: Statement[] = [];
        parseLine(tokens, statements);
        if (tokens.is("indent")) parseLine(tokens, statements);
        chunks.push({ start, end: tokens.start, statements, error: undefined });
        start = tokens.start;
      }
    });
    if (!error) break;
    const statements: Statement[] = [];
    const end = errors < MAX_ERRORS ? readForgivingly(source, start, statements) : length;
    // The strict parser looks one token ahead, so the fault may be the next statement's.
    const isNext =
      end < length &&
      isSameError(
        error,
        errorOf(() => new Tokens(source, end)),
      );
    chunks.push({ start, end, statements, error: isNext ? undefined : error });
    start = end;
  }
  return chunks;
}

/** Returns the start of the next unindented statement. */
function readForgivingly(source: Source, start: number, statements: Statement[]): number {
  const { text } = source;
  const tokens = new ForgivingTokens(source, start);
  const isAtNext = (): boolean =>
    tokens.is("end") || (text[tokens.start - 1] === "\n" && !tokens.is("elif") && !tokens.is("else"));
  const gaveUp = errorOf(() => {
    do parseLine(tokens, statements);
    while (!isAtNext());
  });
  if (!gaveUp) return tokens.is("end") ? text.length : tokens.start;
  UNINDENTED_LINE.lastIndex = Math.max(start, tokens.previousEnd);
  return (UNINDENTED_LINE.exec(text)?.index ?? text.length - 1) + 1;
}

function isSameError({ place }: Diagnostic, other: Diagnostic | undefined): boolean {
  return other !== undefined && other.place?.line === place?.line && other.place?.column === place?.column;
}

function errorOf(work: () => unknown): Diagnostic | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof StarlarkError) return error.diagnostic;
    throw error;
  }
}

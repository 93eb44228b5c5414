// Finds mistakes in a file without running it. docs/formatting.md lists the checks.

import type { Place } from "@bk/diagnostics";
import { parseAndResolve } from "../resolve/resolve.ts";
import type { Statement } from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { Source } from "../syntax/source.ts";
import { checkCalls } from "./calls.ts";
import { checkDeadCode } from "./dead-code.ts";
import { type Check, findVariables, type LintedFile, type NamesAround } from "./linted-file.ts";
import { checkNames } from "./names.ts";
import { removeLoads } from "./remove-loads.ts";

export interface LintFinding {
  readonly check: Check;
  readonly message: string;
  readonly place: Place;
  readonly remedy?: string;
  /** In the text without a byte order mark or carriage returns. */
  readonly offset: number;
}

const IGNORE = /#\s*bk-lint:\s*ignore\b([^#]*)/;
/** What Buck2 projects write. */
const UNUSED = /#\s*@unused\b/;

export class Linter {
  private readonly source: Source;
  private readonly statements: readonly Statement[];

  /** Throws a `StarlarkError` if the text does not parse, unless its `resolved` statements are given. */
  constructor(file: string, text: string, dialect: Dialect, resolved?: readonly Statement[]) {
    this.source = new Source(file, text);
    this.statements = resolved ?? parseAndResolve(this.source, dialect);
  }

  /** The first arguments of its `load` statements. */
  get loads(): string[] {
    return this.statements.flatMap((statement) => (statement.kind === "load" ? statement.module.text : []));
  }

  /** In the order of the text. */
  findings(surroundings: NamesAround): LintFinding[] {
    const { source, statements } = this;
    const lines = source.text.split("\n");
    const findings: LintFinding[] = [];
    const file: LintedFile = {
      ...surroundings,
      source,
      statements,
      variables: findVariables(statements),
      report: (check, span, message, remedy) => {
        const place = source.place(span);
        // A comment on a `load` covers all its symbols.
        const load = statements.find(
          ({ kind, start, end }) => kind === "load" && start <= span.start && span.end <= end,
        );
        if (isSilenced(check, lines, place.line) || (load && isSilenced(check, lines, source.place(load).line))) return;
        findings.push({ check, message, place, remedy, offset: span.start });
      },
    };
    checkNames(file);
    checkCalls(file);
    checkDeadCode(file);
    return findings.sort((a, b) => a.offset - b.offset);
  }

  /** The text without the unused loads among `findings`, or nothing if there are none. */
  fixed(findings: readonly LintFinding[]): string | undefined {
    const unused = new Set(findings.flatMap(({ check, offset }) => (check === "unused-load" ? offset : [])));
    return unused.size === 0 ? undefined : removeLoads(this.source.text, this.statements, unused);
  }
}

/** By a comment on the line, or alone on the line above it. */
function isSilenced(check: Check, lines: readonly string[], line: number): boolean {
  const above = lines[line - 2] ?? "";
  return [lines[line - 1], /^\s*#/.test(above) ? above : ""].some((text) => {
    if (check.startsWith("unused-") && UNUSED.test(text)) return true;
    const named = IGNORE.exec(text)?.[1].trim();
    return named !== undefined && (named === "" || named.split(/[\s,=]+/).includes(check));
  });
}

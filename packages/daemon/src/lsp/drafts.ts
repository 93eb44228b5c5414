// What a file declares although it has mistakes, and all of those mistakes.
//
// A build stops at the first. A draft blanks the item, argument or statement at fault and has the loader run the file again,
// so each message is the build's own. Lines and columns stay as they were.

import { type Diagnostic, DiagnosticError } from "@bk/diagnostics";
import { isStringLiteral, type Statement } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import type { Family } from "../graph/index.ts";
import type { Loader } from "../loading/loader.ts";
import type { LoadedModule } from "../loading/modules/interpreter.ts";
import type { ModuleId } from "../loading/modules/module-id.ts";
import type { PlacedPackage } from "../loading/packages/packages.ts";
import type { PackageLabel } from "../project/labels.ts";
import { type CellPath, formatCellPath } from "../project/paths.ts";
import { type Document, ProjectFile, type Replacement, replaceAll, touches } from "./document.ts";
import { callsAt, keywordsOf, loadsOf, nodesAt } from "./syntax.ts";
import { EndlessError } from "./turns.ts";

const MAX_RUNS = 40;
/** Past this many, a bad item takes its whole list with it, which leaves runs for the other mistakes. */
const MAX_ITEMS = 10;
/** In characters, over all runs. A long file gets fewer, but at least three. */
const MAX_TEXT_RUN = 4_000_000;

export interface Problem {
  readonly diagnostic: Diagnostic;
  /** Absent if it arose in another file, and no line of this one led there. */
  readonly span: Span | undefined;
}

export interface Draft<Result> {
  /** Absent for a package that has only a manifest. */
  readonly file: ProjectFile | undefined;
  /** Absent if no blanking made the file run. */
  readonly result: Result | undefined;
  readonly problems: readonly Problem[];
  /** The whole statements that did not run. */
  readonly skipped: readonly Span[];
}

export type PackageDraft = Draft<PlacedPackage>;

export class Drafts {
  /** Fails only if the directory is no package. */
  readonly packages: Family<PackageLabel, PackageDraft>;
  readonly modules: Family<ModuleId, Draft<LoadedModule>>;
  private readonly files: Family<string, ProjectFile | undefined>;

  constructor(graph: BuildGraph, loader: Loader) {
    const { tree } = loader;
    this.files = graph.family({
      name: "editor file",
      pure: true,
      compute: (key, ctx) => {
        const [, cell, rest] = /^(.*?)\/\/(.*)$/s.exec(key) as RegExpExecArray;
        const path = { cell, path: rest };
        const text = tree.text(ctx, path);
        return text === undefined ? undefined : new ProjectFile(path, tree.displayPath(ctx, path), text);
      },
    });
    this.packages = graph.family({
      name: "package draft",
      pure: true,
      compute: (pkg, ctx) => {
        if (tree.buildFile(ctx, pkg) === undefined) throw tree.missingPackage(ctx, pkg);
        const name = tree.starlarkBuildFile(ctx, pkg);
        const file = name === undefined ? undefined : this.file(ctx, pkg.file(name));
        return runMending(file, (text) => loader.packageWithText(ctx, pkg, text));
      },
    });
    this.modules = graph.family({
      name: "module draft",
      pure: true,
      compute: (id, ctx) => runMending(this.file(ctx, id), (text) => loader.moduleWithText(ctx, id, text)),
    });
  }

  /** Synchronous. */
  file(ctx: Ctx, path: CellPath): ProjectFile | undefined {
    return ctx.getSync(this.files.node(formatCellPath(path)));
  }
}

async function runMending<Result>(
  file: ProjectFile | undefined,
  run: (text: string) => Promise<Result>,
): Promise<Draft<Result>> {
  const text = file?.text ?? "";
  const mender = file && new Mender(file);
  const { problems = [], skipped = [], blanks = [] } = mender ?? {};
  for (let runs = 1; ; runs++) {
    try {
      return { file, result: await run(replaceAll(text, blanks)), problems, skipped };
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      if (!mender) problems.push({ diagnostic: error.diagnostic, span: undefined });
      const isTooMuch =
        error instanceof EndlessError || runs >= MAX_RUNS || (runs > 2 && runs * text.length > MAX_TEXT_RUN);
      if (!mender?.mend(error.diagnostic) || isTooMuch) return { file, result: undefined, problems, skipped };
    }
  }
}

class Mender {
  readonly problems: Problem[] = [];
  readonly skipped: Span[] = [];
  readonly blanks: Replacement[] = [];
  /** Those that have lost an argument. */
  private readonly shortened = new Set<Statement>();

  constructor(private readonly file: Document) {}

  /** Notes the error, unless an earlier blank has caused it. Returns whether another run could get further. */
  mend(diagnostic: Diagnostic): boolean {
    const { file, problems, skipped } = this;
    if (skipped.length === 0 && file.broken.length > 0) {
      for (const lines of file.broken) {
        problems.push({ diagnostic: lines.error, span: locate(file, lines.error) });
        this.skip(
          lines,
          file.statements.find(({ start }) => lines.start <= start && start < lines.end),
        );
      }
      return true;
    }
    const span = locate(file, diagnostic);
    const statement = span && file.statementAt(span.start);
    if (!span || !statement || skipped.some(({ start, end }) => start <= span.start && span.start < end)) {
      if (!span || problems.length === 0) problems.push({ diagnostic, span });
      return false;
    }
    const argument = argumentAt(file, statement, span.start);
    const isUndefined = diagnostic.message.endsWith("is not defined");
    const isCaused = isUndefined
      ? Boolean(file.global(file.slice(span))?.writes.length)
      : !argument && this.shortened.has(statement);
    if (!isCaused) problems.push({ diagnostic, span });
    const item = argument && !isUndefined && this.blanks.length < MAX_ITEMS ? itemAt(file, span.start) : undefined;
    const part = [item, argument].find((each) => each && !this.blanks.some(({ start }) => start === each.start));
    if (part) {
      this.shortened.add(statement);
      this.blanks.push({ ...part, text: blank(file.slice(part)) });
    } else {
      const hasBlock = statement.kind === "def" || statement.kind === "if" || statement.kind === "for";
      const next = file.statements[file.statements.indexOf(statement) + 1];
      this.skip(
        { start: statement.start, end: hasBlock ? (next?.start ?? file.text.length) : statement.end },
        statement,
      );
    }
    return true;
  }

  /** A function keeps its name, so that the rule that it implements is still defined. */
  private skip({ start, end }: Span, statement: Statement | undefined): void {
    const blanked = blank(this.file.slice({ start, end }));
    const name = statement?.kind === "def" && this.file.dialect.def ? statement.target.name : "";
    // A `0` keeps the line valid if `;` or `)` follows.
    const text = /^\D/.test(name)
      ? blanked.replace(/^ */, `def ${name}(*args, **kwargs): pass`)
      : blanked.replace(" ", "0");
    this.skipped.push({ start, end });
    this.blanks.push({ start, end, text });
  }
}

function blank(text: string): string {
  return text.replace(/[^\n]/g, " ");
}

/** The named argument of a top-level call that holds the offset, with its comma. A target cannot do without its name. */
function argumentAt(file: Document, statement: Statement, offset: number): Span | undefined {
  if (statement.kind !== "call" || statement.args.rest || statement.args.namedRest) return undefined;
  const keywords = keywordsOf(file, statement);
  const at = keywords.findIndex(({ start, value }) => touches({ start, end: value.end }, offset));
  if (at < 0 || keywords[at].name === "name") return undefined;
  return { start: keywords[at].start, end: keywords[at + 1]?.start ?? statement.end - 1 };
}

/** The string of a list that starts at the offset, with its comma. */
function itemAt(file: Document, offset: number): Span | undefined {
  const list = nodesAt(file, offset).findLast((node) => node.kind === "list");
  const item = list?.kind === "list" ? list.items.find(({ start }) => start === offset) : undefined;
  const after = list && item && isStringLiteral(item) && /^\s*(,|(?=\]))/.exec(file.text.slice(item.end, list.end));
  return after ? { start: offset, end: item.end + after[0].length } : undefined;
}

/** The part of the file at which to show an error: its place, or else the call or `load` that led there. */
export function locate(file: Document, { message, place, stack = [], context = [] }: Diagnostic): Span | undefined {
  const loadedFrom = context.findLast((line) => line.startsWith(`loaded from ${file.name}:`));
  if (loadedFrom) {
    const line = Number(loadedFrom.split(":").at(-2));
    return loadsOf(file).find(({ module }) => file.source.place(module).line === line)?.module;
  }
  const places = [place, ...stack.map((frame) => frame.place)].filter((each) => each?.file === file.name);
  if (!places[0]) return undefined;
  const span = file.spanOf(places[0]);
  const unknown = / has no (?:attribute|parameter) `(.+)`$/.exec(message)?.[1];
  const keywords = unknown ? callsAt(file, span.start).flatMap((call) => keywordsOf(file, call)) : [];
  return keywords.find(({ name }) => name === unknown) ?? span;
}

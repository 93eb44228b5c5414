// Finds the mistakes in an open file, in the words of a build.

import { type Diagnostic, DiagnosticError } from "@bk/diagnostics";
import type { Check } from "@bk/starlark/lint/finding.ts";
import { Linter } from "@bk/starlark/lint/lint.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import * as lsp from "vscode-languageserver";
import { RuleValue } from "../loading/globals/rule.ts";
import { unknownAttribute } from "../loading/packages/build-file-context.ts";
import { checkDependencies } from "./dependencies.ts";
import type { Document, ProjectFile } from "./document.ts";
import { locate, type Problem } from "./drafts.ts";
import { type Fix, fixesOfRemedy, replacingText } from "./fixes.ts";
import { Inference } from "./inference.ts";
import { callsIn, keywordsOf } from "./syntax.ts";
import type { View } from "./view.ts";

const MAX_RELATED = 20;
const LINT_ERRORS: readonly Check[] = ["undefined-name", "bad-call"];
const UNNEEDED: readonly Check[] = ["unused-load", "unused-variable", "unreachable-code"];

export interface Finding extends Problem {
  /** For one of the linter that would not fail a build. */
  readonly hint?: Check;
  /** For one whose remedy does not say enough to make them from. */
  readonly fixes?: () => Fix[];
}

export function syntaxErrors(file: Document): Finding[] {
  return file.broken.map(({ error }) => ({ diagnostic: error, span: locate(file, error) }));
}

export async function findMistakes(view: View, file: ProjectFile): Promise<Finding[]> {
  const ran = await run(view, file);
  const all = [...syntaxErrors(file), ...ran, ...(await lint(view, file))];
  const seen = new Set<string>();
  return all.filter(({ diagnostic, span }) => {
    const key = `${span?.start} ${diagnostic.message}`;
    return !seen.has(key) && seen.add(key);
  });
}

async function run(view: View, file: ProjectFile): Promise<readonly Finding[]> {
  const { ctx, loader, workspace } = view;
  if (file.kind === "module")
    return (await ctx.get(workspace.drafts.modules.node(loader.moduleId(ctx, file.path)))).problems;
  if (file.kind === "build") {
    const draft = view.isBuildFile(file) ? await view.draft(file.directory) : undefined;
    return draft ? [...draft.problems, ...(await checkDependencies(view, file, draft))] : [];
  }
  try {
    await loader.settings(ctx, file.directory);
    return [];
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    return [{ diagnostic: error.diagnostic, span: locate(file, error.diagnostic) }];
  }
}

/** The linter also sees the functions that have not been called. */
async function lint(view: View, file: ProjectFile): Promise<Finding[]> {
  const inference = await Inference.of(view, file);
  const { predeclared, modules } = inference;
  const linter = new Linter(file.name, file.text, file.dialect, file.statements);
  const findings = linter.findings({ predeclared, modules }).flatMap((finding): Finding | [] => {
    const { check, message, remedy, place, offset } = finding;
    const diagnostic = { message, remedy, place };
    const span = locate(file, diagnostic);
    if (!LINT_ERRORS.includes(check)) {
      const fixes = (): Fix[] => {
        const text = linter.fixed([finding]);
        return text === undefined
          ? []
          : [{ title: "Remove this load", file, replacements: [replacingText(file, text)] }];
      };
      // Half-typed lines may hold the missing use.
      return file.broken.length > 0 ? [] : { diagnostic, span, hint: check, fixes };
    }
    // A build file has run, which tells more of its calls.
    if (file.isBrokenAt(offset) || (check === "bad-call" && file.kind !== "module")) return [];
    const isUnsure =
      message.endsWith("is not defined") && (!inference.hasPrelude || isDefinedInBrokenLines(file, span));
    return isUnsure ? [] : { diagnostic, span };
  });
  return file.kind === "module" ? [...findings, ...unknownAttributes(view, file, inference)] : findings;
}

/** The parser may have made nothing of those lines. */
function isDefinedInBrokenLines(file: Document, name: Span | undefined): boolean {
  const definition =
    name && new RegExp(`^def +${file.slice(name)}\\b|^${file.slice(name)} *=|["']${file.slice(name)}["']`, "m");
  return file.broken.some((lines) => definition?.test(file.slice(lines)));
}

function unknownAttributes({ ctx, loader: { tree } }: View, file: ProjectFile, inference: Inference): Finding[] {
  return callsIn(file.statements).flatMap((call) => {
    const { value } = call.args.names.length > 0 ? inference.infer(call.callee) : {};
    if (!(value instanceof RuleValue) || file.isBrokenAt(call.start)) return [];
    const unknown = keywordsOf(file, call).filter(({ name }) => !value.rule.attribute(name));
    return unknown.map((span) => ({ diagnostic: unknownAttribute(value.rule, span.name, { ctx, tree }), span }));
  });
}

export function fixesOf(file: ProjectFile, finding: Finding): Fix[] {
  return finding.fixes?.() ?? fixesOfRemedy(file, finding);
}

/** Without a `view`, it leaves out the places in other files. */
export function toProtocol(file: Document, { diagnostic, span, hint }: Finding, view?: View): lsp.Diagnostic {
  const { Error: error, Warning, Hint } = lsp.DiagnosticSeverity;
  const related = view ? relatedPlaces(view, file, diagnostic) : [];
  const { message, place, remedy, context = [], detail } = diagnostic;
  const elsewhere = place && place.file !== file.name ? `in ${place.file}:${place.line}` : undefined;
  return {
    range: file.range(span ?? { start: 0, end: 0 }),
    severity: hint ? Hint : diagnostic.severity === "warning" ? Warning : error,
    source: "bk",
    code: hint,
    tags: hint && UNNEEDED.includes(hint) ? [lsp.DiagnosticTag.Unnecessary] : undefined,
    message: [message, elsewhere, remedy, ...context, detail?.trimEnd()].filter(Boolean).join("\n"),
    relatedInformation: related.length > 0 ? related : undefined,
  };
}

function relatedPlaces(
  view: View,
  file: Document,
  { message, place, stack = [] }: Diagnostic,
): lsp.DiagnosticRelatedInformation[] {
  const places = [
    { message, place },
    ...stack.toReversed().map((frame) => ({ message: `in ${frame.name}`, place: frame.place })),
  ];
  return places.slice(0, MAX_RELATED).flatMap(({ message, place }) => {
    const spot = place?.file === file.name ? undefined : view.spotOf(place);
    return spot ? { message, location: view.location(spot) } : [];
  });
}

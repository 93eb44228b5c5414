// Finds the mistakes in an open file, in the words of a build.

import { type Diagnostic, DiagnosticError, didYouMean } from "@bk/diagnostics";
import { attributeNames, Struct } from "@bk/starlark";
import { Linter } from "@bk/starlark/lint/lint.ts";
import type { Check } from "@bk/starlark/lint/linted-file.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { walk } from "@bk/starlark/syntax/walk.ts";
import * as lsp from "vscode-languageserver";
import { RuleValue } from "../loading/globals/rule.ts";
import { unknownAttribute } from "../loading/packages/build-file-context.ts";
import { adviseOnBazelName } from "../loading/targets/bazel-names.ts";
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
  const inference = await Inference.of(view, file);
  const all = [...syntaxErrors(file), ...ran, ...lint(view, file, inference)].map((finding) => {
    const remedy = file.kind === "module" ? adviseOnName(inference, finding.diagnostic.message) : undefined;
    return remedy ? { ...finding, diagnostic: { ...finding.diagnostic, remedy } } : finding;
  });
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
function lint(view: View, file: ProjectFile, inference: Inference): Finding[] {
  const { predeclared, modules } = inference;
  const linter = new Linter(file.name, file.text, file.dialect, file.statements);
  const findings = linter.findings({ predeclared, modules }).flatMap((finding): Finding | [] => {
    const { check, message, remedy, place, offset } = finding;
    const diagnostic = { message, remedy, place };
    const span = locate(file, diagnostic);
    if (!LINT_ERRORS.includes(check)) {
      const fixes = (): Fix[] => {
        if (check === "unused-variable" && remedy && span) return markingUnused(file, span);
        const text = linter.fixed([finding]);
        return text === undefined
          ? []
          : [{ title: "Remove this load", file, replacements: [replacingText(file, text)] }];
      };
      // Half-typed lines may hold the missing use.
      return file.broken.length > 0 ? [] : { diagnostic, span, hint: check, fixes };
    }
    // A build file has run, which tells more of its calls.
    if (file.isBrokenAt(offset) || (check === "bad-call" && file.kind === "build")) return [];
    const isUnsure =
      message.endsWith("is not defined") && (!inference.hasPrelude || isDefinedInBrokenLines(file, span));
    return isUnsure ? [] : { diagnostic, span };
  });
  return file.kind === "module"
    ? [...findings, ...unknownAttributes(view, file, inference), ...unknownFields(file, inference)]
    : findings;
}

/** A module has the prelude's rules only as members of `native`. */
function adviseOnName({ predeclared }: Inference, message: string): string | undefined {
  const name = /^`(.+)` is not defined$/.exec(message)?.[1];
  const native = predeclared.get("native");
  if (name && native instanceof Struct && native.names.includes(name)) return `did you mean \`native.${name}\`?`;
  return adviseOnBazelName(message);
}

function markingUnused(file: ProjectFile, name: Span): Fix[] {
  const variable = [...file.variables.values()].find(({ writes }) => writes[0]?.name.start === name.start);
  const marked = `_${file.slice(name)}`;
  const isTaken = [...file.variables.keys()].some((binding) => binding.name === marked);
  if (!variable || isTaken) return [];
  const replacements = variable.writes.map(({ name: { start, end } }) => ({ start, end, text: marked }));
  return [{ title: `Name it \`${marked}\``, file, replacements }];
}

/** As in `native.cxx_binray`. They are warnings, since the line may never run. */
function unknownFields(file: ProjectFile, inference: Inference): Finding[] {
  const findings: Finding[] = [];
  walk(file.statements, (node) => {
    if (node.kind !== "dot" || node.object.kind !== "name" || file.isBrokenAt(node.start)) return;
    const { object, name } = node;
    const { value } = object.binding?.scope === "local" ? { value: undefined } : inference.infer(object);
    if (!(value instanceof Struct) || attributeNames(value).includes(name)) return;
    if (file.text.includes(`hasattr(${object.name},`)) return;
    const message = `a value of type \`struct\` has no attribute \`${name}\``;
    const remedy = didYouMean(name, value.names);
    findings.push({ diagnostic: { severity: "warning", message, remedy }, span: { start: node.start, end: node.end } });
  });
  return findings;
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

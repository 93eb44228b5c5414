// Checks that the targets which a build file names exist, and are visible to those that depend on them.

import { type Diagnostic, DiagnosticError, UserError } from "@bk/diagnostics";
import { quote } from "@bk/starlark";
import { adviseOnCondition, blame, notVisibleError, type Reference } from "../configuration/targets/blame.ts";
import type { Outcome } from "../graph/index.ts";
import type { DepRole } from "../loading/attrs/types.ts";
import { type AttrValue, isListAttr, isTagged } from "../loading/attrs/values.ts";
import { visitAttr } from "../loading/attrs/visit.ts";
import { placeInCall } from "../loading/error-places.ts";
import type { Loader } from "../loading/loader.ts";
import type { TargetNode } from "../loading/targets/target.ts";
import { PUBLIC } from "../loading/targets/visibility.ts";
import type { TargetLabel } from "../project/labels.ts";
import type { Finding } from "./diagnostics.ts";
import { type ProjectFile, type Spot, touches } from "./document.ts";
import type { PackageDraft } from "./drafts.ts";
import { addingItem, type Fix, respellingLabel } from "./fixes.ts";
import { argumentOf, callsAt, callsIn, nameGivenIn } from "./syntax.ts";
import type { View } from "./view.ts";
import { labelsIn, type WrittenLabel } from "./written-labels.ts";

const MAX_FINDINGS = 200;
const DEPENDS = "depends on";
const CONDITION = "has a condition on";
/** What stands between the two labels in a message, where that is not `DEPENDS`. Visibility binds only dependencies. */
const VERBS: Partial<Record<DepRole, string>> = {
  label: "names",
  compatibility: CONDITION,
  platform: "has the default platform",
  incoming_transition: "uses the transition",
};

interface Use extends Reference {
  /** In a branch of a `select`, which a build follows only in some configurations. */
  readonly isConditional: boolean;
  /** From the rule's default. */
  readonly isImplicit: boolean;
}

export async function checkDependencies(view: View, file: ProjectFile, draft: PackageDraft): Promise<Finding[]> {
  const { ctx, workspace } = view;
  if (!draft.result) return [];
  const { loaded, calls } = draft.result;
  const uses = [...loaded.targets.values()].flatMap(usesOf);
  const packages = [...new Set(uses.map(({ to }) => to.pkg))];
  const outcomes = await ctx.settleAll(packages.map((pkg) => workspace.drafts.packages.node(pkg)));
  const drafts = new Map(packages.map((pkg, at) => [pkg, outcomes[at]]));
  const places: Pick<Loader, "placeOf"> = {
    placeOf: async (_, { name }, hint = {}) => placeInCall(calls.get(name) ?? [], hint),
  };

  const findings: Finding[] = [];
  const shown = new Set<string>();
  const labels = new Map<TargetLabel, WrittenLabel[]>();
  for (const use of uses) {
    if (findings.length >= MAX_FINDINGS) break;
    const { from, to, verb, isConditional } = use;
    const other = drafts.get(to.pkg) as Outcome<PackageDraft>;
    const target = other.ok ? other.value.result?.loaded.targets.get(to.name) : undefined;
    if (target && (verb !== DEPENDS || target.isVisibleTo(from))) continue;
    const cause = target ? undefined : whyMissing(other, use);
    if (!target && cause === undefined) continue;

    const call = view.spotOf(calls.get(from.name)?.[0].place());
    if (!labels.has(to)) labels.set(to, labelsIn(view, file, new Set([to])));
    const written = use.isImplicit ? undefined : writtenFor(labels.get(to) ?? [], call);
    // A label that only a macro or a default names is not shown if a build may never follow it.
    if (!written && (isConditional || verb === VERBS.label)) continue;
    // Several targets may get it from one place.
    const key = `${to} ${written?.start}`;
    if (shown.has(key)) continue;
    shown.add(key);
    const error = target ? await notVisibleError(ctx, places, from, target) : await blame(ctx, places, cause, use);
    if (!(error instanceof DiagnosticError)) throw error;
    const diagnostic: Diagnostic = {
      ...error.diagnostic,
      severity: isConditional || verb === VERBS.label ? "warning" : "error",
    };
    const fixes = (): Fix[] => {
      if (target && other.ok) return openingVisibility(view, other.value, target, from);
      return written ? respellingLabel(written, diagnostic.remedy) : [];
    };
    findings.push({ diagnostic, span: written ?? (call?.file === file ? call : undefined), fixes });
  }
  return findings;
}

function usesOf(target: TargetNode): Use[] {
  const uses: Use[] = [];
  const from = target.label;
  for (const index of target.walked) {
    const isImplicit = !target.isExplicit(index);
    const visit = (value: AttrValue, isConditional: boolean): void => {
      const use = (to: TargetLabel, verb: string): unknown => uses.push({ from, to, verb, isConditional, isImplicit });
      if (isListAttr(value)) for (const item of value) visit(item, isConditional);
      else if (!isTagged(value)) return;
      else if (value.kind === "select") {
        for (const key of value.keys) use(key.target, CONDITION);
        visit([value.values, value.fallback ?? null], true);
      } else if (value.kind === "dict") visit([value.keys, value.values], isConditional);
      else if ("items" in value) visit(value.items, isConditional);
      else visitAttr(value, { dep: ({ label, type }) => use(label.target, VERBS[type.role] ?? DEPENDS) });
    };
    visit(target.valueAt(index), false);
  }
  return uses;
}

/** Nothing if a statement of the same file that did not run may declare it: that has an error of its own. */
function whyMissing(outcome: Outcome<PackageDraft>, { from, to, verb }: Use): unknown {
  if (!outcome.ok) return verb === CONDITION ? adviseOnCondition(outcome.error, to) : outcome.error;
  const draft = outcome.value;
  if (draft.result && !mayBeSkipped(draft, to.name)) return draft.result.loaded.missingTarget(to.name);
  if (from.pkg === to.pkg) return undefined;
  const { message, ...parts } = draft.problems[0].diagnostic;
  return new UserError(message, parts).within(`${from} ${verb} ${to}`);
}

/** A macro usually makes its targets' names from the one that it is given. */
function mayBeSkipped({ file, skipped }: PackageDraft, name: string): boolean {
  if (!file) return false;
  const statements = file.statements.filter(
    ({ start, kind }) => kind !== "assign" && skipped.some((span) => span.start <= start && start < span.end),
  );
  return statements.some((statement) => {
    const [call] = callsIn([statement]);
    return call !== undefined && name.includes(nameGivenIn(file, call)?.text ?? "");
  });
}

/** The one in the call, or else one in a variable. */
function writtenFor(labels: readonly WrittenLabel[], call: Spot | undefined): WrittenLabel | undefined {
  const statement = call && call.file === labels[0]?.file ? call.file.statementAt(call.start) : undefined;
  return (
    labels.find(({ start }) => statement && touches(statement, start)) ??
    labels.find(({ file, start }) => file.statementAt(start)?.kind === "assign")
  );
}

function openingVisibility(view: View, { result }: PackageDraft, target: TargetNode, from: TargetLabel): Fix[] {
  const { label, visibility, settings } = target;
  const spot = view.spotOf(result?.calls.get(label.name)?.[0].place());
  if (!spot || view.isExternal(label.pkg) || visibility === PUBLIC || settings.visibilityCaps.length > 0) return [];
  const { file } = spot;
  const call = view.isBuildFile(file) ? callsAt(file, spot.start).at(-1) : undefined;
  if (!call || call.args.namedRest || call.args.rest || nameGivenIn(file, call)?.text !== label.name) return [];
  const written = argumentOf(call, "visibility");
  if (written && written.kind !== "list") return [];
  const dependent = from.pkg.cell === label.pkg.cell ? `//${from.pkg.path}:${from.name}` : `${from}`;
  return [dependent, PUBLIC].map((entry) => {
    // An attribute replaces what a PACKAGE file gives, so it has to repeat that.
    const entries = entry === PUBLIC ? [quote(entry)] : [...visibility.map(({ text }) => text), quote(entry)];
    const given = [...call.args.positional, ...call.args.named];
    const replacement = written
      ? addingItem(file, written, written.items, quote(entry))
      : addingItem(file, call, given, `visibility = [${entries.join(", ")}]`);
    return { title: `Add "${entry}" to the visibility of ${label}`, file, replacements: [replacement] };
  });
}

// The state of a build file while it runs: it collects the targets.

import { type Diagnostic, describePlace, didYouMean, type Place, UserError } from "@bk/diagnostics";
import { type CallSite, type Dict, fail, type Thread, type Value } from "@bk/starlark";
import type { PackageLabel, ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import { checkTargetName } from "../../project/pattern-syntax.ts";
import { parsePattern, parseProvidersLabel } from "../../project/patterns.ts";
import { AttrIndex, type Attribute } from "../attrs/attribute.ts";
import { Coercer, visibilityAttr } from "../attrs/coerce.ts";
import type { AttrValue, SourceAttr } from "../attrs/values.ts";
import { type DeclaringCall, placeInCall } from "../error-places.ts";
import { FileContext, type FileSetup } from "../modules/context.ts";
import { BuildThread } from "../modules/thread.ts";
import { adviseOnBazelAttribute } from "../targets/bazel-names.ts";
import type { Rule } from "../targets/rule.ts";
import { findDepOutOfView, TargetNode, type TargetOrigin } from "../targets/target.ts";
import type { PackageSettings } from "./package-settings.ts";
import { PackageSources, type SourceQuestions } from "./package-sources.ts";
import type { SourceTree } from "./source-tree.ts";

export interface BuildFileSetup extends FileSetup {
  readonly pkg: PackageLabel;
  readonly buildFile: string;
  readonly settings: PackageSettings;
  readonly tree: SourceTree;
  readonly questions: SourceQuestions;
  /** Whether to keep every call of a target's stack, not only the one in the build file. */
  readonly recordsStacks: boolean;
  mayCrossBoundary(): boolean;
  implicitSymbol(name: string): Value | undefined;
}

/** A call of `adjust_target`. */
export interface Adjustment {
  readonly name: string;
  readonly attributes: Dict<string>;
  readonly site: CallSite | undefined;
}

/** The derived target that is being declared. */
interface Deriving {
  readonly site: DeclaringCall;
  /** The strings that its ecosystem wrote. */
  readonly texts: ReadonlySet<string>;
}

export class BuildFileContext extends FileContext {
  readonly targets = new Map<string, TargetNode>();
  /** For each target, the calls that declared it, outermost first. */
  readonly calls = new Map<string, readonly DeclaringCall[]>();
  /** For each derived target, the line of its manifest. */
  readonly derivedFrom = new Map<string, Place>();
  readonly adjustments: Adjustment[] = [];
  readonly files: PackageSources;
  private readonly coercer: Coercer;
  private readonly labels = new Map<string, ProvidersLabel>();
  private readonly defaultVisibility: AttrValue;
  private readonly defaultWithinView: AttrValue;
  private thread: BuildThread | undefined;
  private deriving: Deriving | undefined;
  private oncall: string | undefined;
  private hasReadOncall = false;
  private origin: TargetOrigin | undefined;

  constructor(override readonly setup: BuildFileSetup) {
    super(setup);
    const softError = (category: string, error: UserError): void =>
      this.thread?.softError(category, error, { quiet: category === "source_file_missing" });
    this.files = new PackageSources(setup.ctx, setup.questions, setup.pkg, (category, error) => {
      if (!setup.mayCrossBoundary()) softError(category, error);
    });
    this.coercer = new Coercer({
      label: (text) => this.relativeLabel(text),
      pattern: (text) => parsePattern(text, setup.scope),
      source: (path, allowDirectory) =>
        this.deriving?.texts.has(path) ? derivedSource(setup.pkg, path) : this.files.source(path, allowDirectory),
      queryLiterals: setup.queryLiterals,
      softError,
    });
    this.defaultVisibility = visibilityAttr(setup.settings.visibility);
    this.defaultWithinView = visibilityAttr(setup.settings.withinView);
  }

  static override of(thread: Thread, caller: string): BuildFileContext {
    if (thread.context instanceof BuildFileContext) return thread.context;
    return fail(`\`${caller}\` can be called only from a build file, or from a function that a build file calls`);
  }

  setOncall(name: string): void {
    if (this.targets.size > 0) fail("`oncall` must be called before the first target is declared");
    if (this.hasReadOncall) fail("`oncall` must be called before `read_oncall`");
    if (this.oncall !== undefined) fail("`oncall` can be called only once in a build file");
    this.oncall = name;
  }

  readOncall(): string | undefined {
    this.hasReadOncall = true;
    return this.oncall;
  }

  declare(rule: Rule, given: Dict<string>, starlarkThread: Thread): void {
    const thread = BuildThread.of(starlarkThread);
    this.thread = thread;
    const { pkg, buildFile, settings, recordsStacks } = this.setup;
    const label = pkg.target(targetName(rule, given, thread));
    const keys = given.keys();
    const values = given.values();
    // Sized for the most that there can be: an array that grows reserves far more.
    const indices: number[] = new Array(keys.length + 2);
    const own: AttrValue[] = new Array(keys.length + 2);
    let count = put(indices, own, 0, AttrIndex.visibility, this.defaultVisibility);
    count = put(indices, own, count, AttrIndex.withinView, this.defaultWithinView);
    let missing = rule.requiredAttributes.length;
    for (let at = 0; at < keys.length; at++) {
      const attribute = rule.attribute(keys[at]) ?? failUnknownAttribute(rule, keys[at], thread, this.setup);
      if (values[at] === null) continue;
      count = put(indices, own, count, attribute.index, this.coerce(label, attribute, values[at], thread));
      if (attribute.default === undefined) missing--;
    }
    const explicit = indices.slice(0, count);
    if (missing > 0) failMissingAttributes(rule, label, explicit, thread);

    this.origin ??= { buildFile, settings, oncall: this.oncall };
    const target = new TargetNode(label, rule, this.origin, rule.shape(explicit), own.slice(0, count));
    checkWithinView(target, thread);
    if (this.targets.has(label.name)) {
      this.refuseDuplicate(label, thread);
      return;
    }
    this.targets.set(label.name, target);
    const outermost = this.deriving?.site ?? thread.outermostCallSite();
    this.calls.set(label.name, (recordsStacks && !this.deriving) || !outermost ? thread.callSites() : [outermost]);
  }

  whileDeriving(deriving: Deriving, declare: () => void): void {
    this.deriving = deriving;
    declare();
    this.deriving = undefined;
  }

  private relativeLabel(text: string): ProvidersLabel {
    let label = this.labels.get(text);
    if (label === undefined) {
      label = parseProvidersLabel(text, this.setup.scope);
      this.labels.set(text, label);
    }
    return label;
  }

  private coerce(label: TargetLabel, attribute: Attribute, value: Value, thread: Thread): AttrValue {
    try {
      this.coercer.literal = undefined;
      if (attribute.defaultOnly) throw new UserError("it is `attrs.default_only`, so a target cannot set it");
      return this.coercer.coerce(attribute.type, value, attribute.configurable, attribute.default);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw error.with({
        message: `invalid attribute \`${attribute.name}\` of \`${label}\`: ${error.message}`,
        place: placeInCall(thread.callSites(), { attribute: attribute.name, text: this.coercer.literal }),
      });
    }
  }

  private refuseDuplicate(label: TargetLabel, thread: BuildThread): void {
    const first = this.calls.get(label.name)?.[0]?.place();
    const error = new UserError(`${label} is declared twice`, {
      place: placeInCall(thread.callSites(), { attribute: "name" }),
      remedy: `rename one of them${first ? `; the first is at ${describePlace(first)}` : ""}`,
    });
    if (!thread.loadingOptions.skipDuplicateTargets) throw error;
    thread.warn(error);
  }
}

/** A source above the package belongs to the directory that its `../` leads to. */
function derivedSource(pkg: PackageLabel, path: string): SourceAttr {
  if (!path.startsWith("../")) return { kind: "source", package: pkg, path };
  return derivedSource(pkg.parent() ?? fail(`\`${path}\` is outside the project`), path.slice("../".length));
}

/** Sets a value among the first `count`, which are in the order of their `indices`. Returns the new count. */
function put(indices: number[], values: AttrValue[], count: number, index: number, value: AttrValue): number {
  let slot = count;
  while (slot > 0 && indices[slot - 1] >= index) slot--;
  const isNew = slot === count || indices[slot] !== index;
  for (let at = count; isNew && at > slot; at--) {
    indices[at] = indices[at - 1];
    values[at] = values[at - 1];
  }
  indices[slot] = index;
  values[slot] = value;
  return isNew ? count + 1 : count;
}

function targetName(rule: Rule, given: Dict<string>, thread: Thread): string {
  const name = given.get("name") ?? null;
  try {
    if (typeof name !== "string") throw new UserError(`a \`${rule.name}\` target needs a \`name\` that is a string`);
    checkTargetName(name);
    // The name is a part of its outputs' paths.
    if (name.includes("/") && /\/\.{0,2}\//.test(name))
      throw new UserError(`\`${name}\` cannot be the name of a target: it has \`//\`, \`/./\` or \`/../\``);
    return name;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw error.with({ place: placeInCall(thread.callSites(), { attribute: "name" }) });
  }
}

function failUnknownAttribute(rule: Rule, name: string, thread: Thread, setup: BuildFileSetup): never {
  const { message, ...parts } = unknownAttribute(rule, name, setup);
  return fail(message, { ...parts, place: placeInCall(thread.callSites(), { attribute: name }) });
}

export function unknownAttribute(
  rule: Rule,
  name: string,
  { ctx, tree }: Pick<BuildFileSetup, "ctx" | "tree">,
): Diagnostic {
  const known = rule.attributes.filter(({ defaultOnly }) => !defaultOnly).map((attribute) => attribute.name);
  const meant = adviseOnBazelAttribute(name, known) ?? didYouMean(name, known);
  const advice = meant === undefined ? tree.preludeAdvice(ctx, rule.module.cell) : undefined;
  return {
    message: `the rule \`${rule.name}\` has no attribute \`${name}\``,
    remedy: meant ?? `its attributes are ${known.toSorted().join(", ")}`,
    context: advice === undefined ? undefined : [advice],
  };
}

function failMissingAttributes(rule: Rule, label: TargetLabel, given: readonly number[], thread: Thread): never {
  const missing = rule.requiredAttributes.filter(({ index }) => !given.includes(index));
  const names = missing.map(({ name }) => `\`${name}\``).join(", ");
  return fail(`\`${label}\` has no value for ${names}, which the rule \`${rule.name}\` requires`, {
    place: placeInCall(thread.callSites(), {}),
  });
}

function checkWithinView(target: TargetNode, thread: Thread): void {
  const found = findDepOutOfView(target);
  if (found === undefined) return;
  const { attribute, dep, view } = found;
  fail(`\`${target.label}\` depends on \`${dep}\` in \`${attribute}\`, but its \`within_view\` allows only ${view}`, {
    place: placeInCall(thread.callSites(), { attribute, label: dep }),
    remedy: "add the dependency to `within_view`, here or in a PACKAGE file above",
  });
}

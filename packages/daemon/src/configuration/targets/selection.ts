// The part of configuring a target that needs no dependency: its compatibility, and the value of each `select`.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { distinct } from "../../general/collections.ts";
import { andThen } from "../../graph/context.ts";
import { AttrIndex } from "../../loading/attrs/attribute.ts";
import { type AttrValue, isDepAttr, isListAttr } from "../../loading/attrs/values.ts";
import { hasSelect, visitAttr } from "../../loading/attrs/visit.ts";
import type { Loader } from "../../loading/loader.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import type { ConfiguredLabel } from "../labels.ts";
import type { Condition } from "../platforms/configuration.ts";
import { Configuration } from "../platforms/configuration.ts";
import type { Definitions } from "../platforms/definitions.ts";
import { adviseOnCondition, blame, failWith } from "./blame.ts";
import { Incompatible } from "./incompatible.ts";
import { type Selected, selectedValue } from "./node.ts";
import { IncompatibleBranch, NoBranchError, resolveSelects } from "./select.ts";

type Selection = Selected | Incompatible;

export const NOTHING_SELECTED: Selected = new Map();

const COMPATIBILITY_LISTS: readonly number[] = [AttrIndex.targetCompatibleWith, AttrIndex.compatibleWith];
const NO_LABELS: readonly ProvidersLabel[] = [];

export class Selector {
  constructor(
    private readonly loader: Loader,
    private readonly definitions: Definitions,
  ) {}

  /** Compatibility comes first: the other attributes of an incompatible target need not resolve. */
  all(ctx: Ctx, label: ConfiguredLabel, target: TargetNode): Selection | Promise<Selection> {
    const indices: number[] = [];
    for (const index of target.walked) {
      const value = target.valueAt(index);
      const isCompatibility = COMPATIBILITY_LISTS.includes(index);
      if (isCompatibility ? !isListAttr(value) || value.length > 0 : hasSelect(value)) indices.push(index);
    }
    return indices.length === 0 ? NOTHING_SELECTED : this.only(ctx, label, target, indices);
  }

  /** Resolves the attributes at `indices` in order, and checks the compatibility lists among them. */
  only(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    indices: readonly number[],
  ): Selection | Promise<Selection> {
    const keys = keysIn(target, indices);
    return andThen(ctx.settleAll(keys.map((key) => this.definitions.conditions.node(key))), (outcomes) => {
      const conditions = new Map<ProvidersLabel, Condition>();
      for (const [at, outcome] of outcomes.entries()) {
        if (!outcome.ok) {
          const reference = { from: target.label, to: keys[at].target, verb: "has a condition on" };
          return failWith(blame(ctx, this.loader, adviseOnCondition(outcome.error, reference.to), reference));
        }
        conditions.set(keys[at], outcome.value);
      }
      return this.resolve(ctx, label, target, indices, conditions);
    });
  }

  private resolve(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    indices: readonly number[],
    conditions: ReadonlyMap<ProvidersLabel, Condition>,
  ): Selection | Promise<never> {
    const matches = (key: ProvidersLabel): Condition | undefined => {
      const condition = conditions.get(key);
      if (!condition) return undefined;
      if (!label.configuration.isBound && condition.constraints.length > 0) throw noPlatform(key, label.configuration);
      return this.definitions.holds(ctx, condition, label.configuration, label.target.pkg.cell) ? condition : undefined;
    };
    const selected = new Map<number, AttrValue>();
    for (const index of indices) {
      try {
        const written = target.valueAt(index);
        const value = resolveSelects(written, matches);
        if (value !== written) selected.set(index, value);
        if (!COMPATIBILITY_LISTS.includes(index)) continue;
        const constraint = unsatisfied(target, selected, index, matches);
        if (constraint) return new Incompatible(label, { kind: "constraint", constraint });
      } catch (error) {
        if (error instanceof IncompatibleBranch)
          return new Incompatible(label, { kind: "select", message: error.message });
        if (!(error instanceof UserError) || error.diagnostic.place) throw error;
        return failWith(this.explain(ctx, error, label, target.rule.attributes[index].name));
      }
    }
    return selected.size === 0 ? NOTHING_SELECTED : selected;
  }

  private async explain(ctx: Ctx, error: UserError, label: ConfiguredLabel, attribute: string): Promise<UserError> {
    const place = await this.loader.placeOf(ctx, label.target, { attribute });
    const message = `cannot configure \`${attribute}\` of ${label}: ${error.message}`;
    if (!(error instanceof NoBranchError)) return new UserError(message, { ...error.diagnostic, place });
    const conditions = await ctx.getAll(error.keys.map((key) => this.definitions.conditions.node(key)));
    const context = this.definitions.describeValues(ctx, conditions, label.target.pkg.cell);
    return new UserError(message, { ...explainNoBranch(error, label.configuration), place, context });
  }
}

/** Every key is read, whichever branch it is in, so that a misspelt one fails in every configuration. */
function keysIn(target: TargetNode, indices: readonly number[]): readonly ProvidersLabel[] {
  const keys: ProvidersLabel[] = [];
  for (const index of indices) {
    visitAttr(target.valueAt(index), {
      selectKey: (key) => keys.push(key),
      dep: COMPATIBILITY_LISTS.includes(index) ? ({ label }) => keys.push(label) : undefined,
    });
  }
  return distinct(keys);
}

/** The labels in one of the three compatibility lists. */
export function constraintsAt(target: TargetNode, selected: Selected, index: number): readonly ProvidersLabel[] {
  const value = selectedValue(target, selected, index);
  return isListAttr(value) && value.length > 0 ? value.filter(isDepAttr).map(({ label }) => label) : NO_LABELS;
}

/** `target_compatible_with` needs all its entries to hold, and `compatible_with` any one. */
function unsatisfied(
  target: TargetNode,
  selected: Selected,
  index: number,
  matches: (key: ProvidersLabel) => unknown,
): ProvidersLabel | undefined {
  const constraints = constraintsAt(target, selected, index);
  if (index === AttrIndex.targetCompatibleWith) return constraints.find((key) => !matches(key));
  if (constraints.length > 0 && constraintsAt(target, selected, AttrIndex.targetCompatibleWith).length > 0) {
    throw new UserError("a target cannot have both `target_compatible_with` and `compatible_with`");
  }
  return constraints.some(matches) ? undefined : constraints[0];
}

function noPlatform(key: ProvidersLabel, configuration: Configuration): UserError {
  const remedies = new Map([
    [
      Configuration.unspecified,
      "name one with --target-platforms, `default_target_platform` or `[parser] target_platform_detector_spec`",
    ],
    [Configuration.unspecifiedExec, "it is a tool of a target that no execution platform suits"],
    [Configuration.unbound, "the targets that define platforms and constraints cannot depend on constraints"],
  ]);
  return new UserError(`it asks about \`${key}\`, but has no platform`, { remedy: remedies.get(configuration) });
}

function explainNoBranch({ keys }: NoBranchError, configuration: Configuration): { detail: string; remedy: string } {
  const indent = (items: readonly object[]): string => items.map((item) => `\n  ${item}`).join("") || " none";
  const values = Array.from(configuration.constraints.values(), ({ value }) => value);
  return {
    remedy: 'add a key for this configuration, or a "DEFAULT"',
    detail: `The keys:${indent(keys)}\nThe constraints of ${configuration}:${indent(values)}`,
  };
}

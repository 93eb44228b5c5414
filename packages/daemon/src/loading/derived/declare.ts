// Declares a package's derived targets, with the adjustments that its build file has asked for.

import { didYouMean, type Place, UserError } from "@bk/diagnostics";
import type { AttributeValue, DerivedTarget } from "@bk/ecosystems/importing.ts";
import { binary, call, Dict, type Globals, List, type Value } from "@bk/starlark";
import type { DeclaringCall } from "../error-places.ts";
import type { Adjustment, BuildFileContext } from "../packages/build-file-context.ts";

export interface ReadyDerivation {
  /** The exports of the ecosystem's rules. */
  readonly rules: Globals;
  readonly targets: readonly DerivedTarget[];
}

/** Call it on a thread of the context, after the build file has run. */
export function declareDerived(context: BuildFileContext, derivations: readonly ReadyDerivation[]): void {
  const names = new Set(derivations.flatMap(({ targets }) => targets.map(({ name }) => name)));
  const stray = context.adjustments.find(({ name }) => !names.has(name));
  if (stray) {
    throw new UserError(`\`${stray.name}\` cannot be adjusted: no target of that name is derived in this package`, {
      place: stray.site?.place(),
      remedy: didYouMean(stray.name, names),
    });
  }
  const isTaken = ({ name }: DerivedTarget): boolean =>
    context.calls.has(name) ||
    derivations.some(({ targets }) => targets.some((other) => other.name === name && !other.isOptional));
  for (const { rules, targets } of derivations) {
    for (const target of targets)
      if (!(target.isOptional && isTaken(target))) declare(context, rules.get(target.rule) ?? null, target);
  }
}

function declare(context: BuildFileContext, rule: Value, { name, attributes, place }: DerivedTarget): void {
  const written = context.calls.get(name)?.[0];
  if (written) {
    throw new UserError(`${context.setup.pkg}:${name} is declared here, and is also derived from ${place.file}`, {
      place: written.argumentPlace("name"),
      remedy: "rename this target, or change the derived one with `adjust_target`",
    });
  }
  const adjustments = context.adjustments.filter((each) => each.name === name);
  // What bk derives has built before, so a mistake is more likely in what the user added.
  const site = adjustments.at(-1)?.site ?? manifestLine(place);
  context.derivedFrom.set(name, place);
  const texts = new Set<string>();
  const given = toDict({ name, visibility: ["PUBLIC"], ...attributes }, texts);
  try {
    for (const adjustment of adjustments) adjust(given, adjustment);
    context.whileDeriving({ site, texts }, () => call(rule, [], given));
  } catch (error) {
    throw error instanceof UserError ? error.with({ place: site.place() }) : error;
  }
}

/** Lists grow, dicts merge, and any other value is replaced. */
function adjust(given: Dict<string>, { attributes }: Adjustment): void {
  for (const [name, added] of attributes.entries()) {
    const old = given.get(name);
    if (old instanceof Dict && added instanceof Dict) given.set(name, binary("|", old, added, 0));
    else given.set(name, old instanceof List && name !== "visibility" ? binary("+", old, added, 0) : added);
  }
}

function manifestLine(place: Place): DeclaringCall {
  return { functionName: "<manifest>", place: () => place, argumentPlace: () => place, stringPlace: () => place };
}

/** Adds each string to `texts`. */
function toValue(value: AttributeValue, texts: Set<string>): Value {
  if (typeof value === "string") texts.add(value);
  if (value === null || typeof value !== "object") return value;
  return Array.isArray(value) ? new List(value.map((item) => toValue(item, texts))) : toDict(value, texts);
}

function toDict(record: object, texts: Set<string>): Dict<string> {
  const entries = Object.entries(record).filter(([, item]) => item !== undefined);
  for (const [key] of entries) texts.add(key);
  return Dict.from(entries.map(([key, item]) => [key, toValue(item, texts)]));
}

// A configuration is a named set of constraint values, and a condition is what a `select` asks of one.

import { createHash } from "node:crypto";
import { UserError } from "@bk/diagnostics";
import { sameItems } from "../../general/collections.ts";
import { InternTable } from "../../graph/index.ts";
import { compareTargets, type ProvidersLabel, type TargetLabel } from "../../project/labels.ts";
import { compareText } from "../../project/paths.ts";

/** One choice, such as `linux` for the setting `os`. */
export interface Constraint {
  readonly setting: TargetLabel;
  readonly value: ProvidersLabel;
  /** The value that the setting has in a configuration that does not name it. */
  readonly defaultValue: ProvidersLabel | undefined;
}

const MAX_NAME_LENGTH = 1000;
const interned = new InternTable<string, Configuration>();

/** Interned, so `===` compares two of them. */
export class Configuration {
  /** For a target that no platform was chosen for. */
  static readonly unspecified = Configuration.builtin("<unspecified>");
  /** For the tools of a target that no execution platform suits. */
  static readonly unspecifiedExec = Configuration.builtin("<unspecified_exec>");
  /** For the rules that define configurations, which cannot have one themselves. */
  static readonly unbound = Configuration.builtin("<unbound>");

  /** `name#hash`, or the name alone for a built-in configuration. */
  readonly text: string;

  private constructor(
    readonly name: string,
    /** 16 hex digits, the same on every machine. Output paths use it. */
    readonly hash: string,
    /** By setting, sorted. */
    readonly constraints: ReadonlyMap<TargetLabel, Constraint>,
    /** False for the built-in configurations, in which `select` has nothing to go by. */
    readonly isBound: boolean,
    /** Whether it comes from an execution platform that is registered with an `exec_marker_constraint`. */
    readonly isExec: boolean,
  ) {
    this.text = isBound ? `${name}#${hash}` : name;
    interned.set(this.text, this);
  }

  static of(name: string, constraints: Iterable<Constraint>, isExec: boolean): Configuration {
    checkName(name);
    const sorted = [...constraints].sort((a, b) => compareTargets(a.setting, b.setting));
    const hash = hashOf([name, isExec, sorted.map((c) => [`${c.setting}`, `${c.value}`, `${c.defaultValue ?? ""}`])]);
    return (
      interned.get(`${name}#${hash}`) ??
      new Configuration(name, hash, new Map(sorted.map((c) => [c.setting, c])), true, isExec)
    );
  }

  /** The configurations that this daemon has made, until long after their last use. */
  static all(): Iterable<Configuration> {
    return interned.values();
  }

  /** The configuration that prints as `text`, if it is among `all()`. */
  static find(text: string): Configuration | undefined {
    return interned.get(text);
  }

  private static builtin(name: string): Configuration {
    return new Configuration(name, hashOf([name]), new Map(), false, false);
  }

  satisfies({ setting, value, defaultValue }: Constraint): boolean {
    return (this.constraints.get(setting)?.value ?? defaultValue) === value;
  }

  toString(): string {
    return this.text;
  }
}

/** By what they hold. An order by hash would differ from Buck2's, and so would the order of queries' answers. */
export function compareConfigurations(a: Configuration, b: Configuration): number {
  if (a === b) return 0;
  const byName = Number(b.isBound) - Number(a.isBound) || compareText(a.name, b.name);
  if (byName !== 0) return byName;
  const others = [...b.constraints.values()];
  for (const [at, { setting, value }] of [...a.constraints.values()].slice(0, others.length).entries()) {
    const other = others[at];
    const order =
      compareTargets(setting, other.setting) ||
      compareTargets(value.target, other.value.target) ||
      compareText(value.subTargets.join("\0"), other.value.subTargets.join("\0"));
    if (order !== 0) return order;
  }
  return a.constraints.size - others.length || Number(a.isExec) - Number(b.isExec) || compareText(a.hash, b.hash);
}

function hashOf(parts: unknown): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 16);
}

/** A name must be readable back out of `target (name#hash)`. */
function checkName(name: string): void {
  if (name !== "" && name.length <= MAX_NAME_LENGTH && !/[\s\p{Cc}#()]/u.test(name) && !interned.get(name)) return;
  throw new UserError(`\`${name}\` cannot be the name of a configuration`, {
    remedy: `use 1 to ${MAX_NAME_LENGTH} characters without spaces, \`#\` or parentheses, and no built-in name`,
  });
}

// What a `select` key or a compatibility entry asks of a configuration and of the buckconfig.

export interface ConfigValue {
  readonly section: string;
  readonly key: string;
  readonly value: string;
}

export interface Condition {
  readonly constraints: readonly Constraint[];
  readonly values: readonly ConfigValue[];
}

/** Whether `a` asks for all that `b` does, and more. */
export function refines(a: Condition, b: Condition): boolean {
  return (
    a.constraints.length + a.values.length > b.constraints.length + b.values.length &&
    b.constraints.every((wanted) => a.constraints.some((each) => constraintsEqual(each, wanted))) &&
    b.values.every((wanted) => a.values.some((each) => valuesEqual(each, wanted)))
  );
}

export function conditionsEqual(a: Condition, b: Condition): boolean {
  return sameItems(a.constraints, b.constraints, constraintsEqual) && sameItems(a.values, b.values, valuesEqual);
}

function constraintsEqual(a: Constraint, b: Constraint): boolean {
  return a.setting === b.setting && a.value === b.value && a.defaultValue === b.defaultValue;
}

function valuesEqual(a: ConfigValue, b: ConfigValue): boolean {
  return a.section === b.section && a.key === b.key && a.value === b.value;
}

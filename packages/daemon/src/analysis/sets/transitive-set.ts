// Transitive sets: graphs of values that targets extend in constant time, and that stay shared as action inputs.

import {
  callWith,
  describeValue,
  fail,
  identityHash,
  isObject,
  List,
  NativeType,
  repr,
  StarlarkObject,
  Struct,
  type TypeInfo,
  type Value,
  visitAll,
  work,
} from "@bk/starlark";
import { flatten, NO_VALUES } from "../args/argument.ts";
import type { PlainSet } from "../args/plain.ts";
import { type IndirectInput, resolveInputs, Scan, type ScannedInput } from "../args/scan.ts";
import type { ActionInput } from "../artifact.ts";
import { hasContentBasedPath, isConfigurationBased } from "../artifacts/artifact-ref.ts";
import type { Owner } from "../owner.ts";
import type { SetDefinition } from "./definition.ts";
import { ORDERINGS, type Ordering } from "./orderings.ts";

/** What a projection of a set holds, anywhere below it. */
const HAS_INPUTS = 1;
const CONTENT_BASED = 2;
const CONFIGURATION_BASED = 4;

export class TransitiveSet extends StarlarkObject {
  /** One for each projection, if the node has a value. */
  readonly projected: readonly Value[];
  readonly reduced: readonly Value[];
  override hashCode = 0;
  private readonly traits: number[];
  private inputs: SetInput[] | undefined = undefined;
  private lowered: PlainSet<unknown>[] | undefined = undefined;

  /** Runs the projections and reductions. The set is number `position` among those of `owner`. */
  constructor(
    readonly owner: Owner,
    readonly position: number,
    readonly definition: SetDefinition,
    readonly value: Value | undefined,
    readonly children: readonly TransitiveSet[],
  ) {
    super();
    const { projections, reductions } = definition;
    this.projected = value === undefined ? NO_VALUES : projections.map(({ body }) => callWith(body, value));
    this.reduced =
      reductions.length === 0
        ? NO_VALUES
        : reductions.map(({ body }, at) =>
            callWith(body, new List(children.map((child) => child.reduced[at])), value ?? null),
          );
    for (const [at, projected] of this.projected.entries()) if (projections[at].kind === "args") flatten(projected, []);
    this.traits = new Array(projections.length);
    this.updateTraits();
    this.frozen = false;
  }

  get type(): TypeInfo {
    return transitiveSetType;
  }

  /** Called again when the analysis ends, children first, since a `cmd_args` in a value may have grown. */
  updateTraits(): void {
    for (let at = 0; at < this.traits.length; at++) {
      let traits = 0;
      for (const child of this.children) traits |= child.traits[at];
      this.visitOwnInputs(at, (input) => {
        traits |= traitsOf(input);
      });
      this.traits[at] = traits;
    }
  }

  has(projection: number, trait: number): boolean {
    return (this.traits[projection] & trait) !== 0;
  }

  /** The same object each time, so that sets of inputs hold it once. */
  input(projection: number): SetInput {
    this.inputs ??= new Array(this.traits.length);
    this.inputs[projection] ??= new SetInput(this, projection);
    return this.inputs[projection];
  }

  /** The artifacts of this node, then the same projection of each child. */
  members(projection: number): ActionInput[] {
    const own: ScannedInput[] = [];
    this.visitOwnInputs(projection, (input) => own.push(input));
    return resolveInputs([...own, ...this.children.map((child) => child.input(projection))]);
  }

  /** The same object each time, so that all the commands which use a part of the set share it. */
  lower<Item>(projection: number, lowerItem: (value: Value) => Item): PlainSet<Item> {
    const known = (set: TransitiveSet): PlainSet<Item> => set.lowered?.[projection] as PlainSet<Item>;
    const pending: TransitiveSet[] = [this];
    for (let set = pending.at(-1); set; set = pending.at(-1)) {
      const waiting = pending.length;
      if (!known(set)) for (const child of set.children) if (!known(child)) pending.push(child);
      if (pending.length > waiting) continue;
      pending.pop();
      if (known(set)) continue;
      work(set.children.length + 1);
      const value = set.value === undefined ? undefined : lowerItem(set.projected[projection]);
      set.lowered ??= new Array(set.definition.projections.length);
      set.lowered[projection] = { value, children: set.children.map(known) };
    }
    return known(this);
  }

  /** The values of the nodes that have one, or what a projection made of them. */
  values(ordering: Ordering, projection?: number): Value[] {
    const values: Value[] = [];
    for (const { value, projected, children } of ORDERINGS[ordering]<TransitiveSet>(this)) {
      work(children.length + 1);
      if (value !== undefined) values.push(projection === undefined ? value : projected[projection]);
    }
    return values;
  }

  private visitOwnInputs(projection: number, onInput: (input: ScannedInput) => void): void {
    const projected = this.projected[projection];
    if (!isObject(projected)) return;
    const scan = new Scan({ finds: "inputs", onInput });
    if (this.definition.projections[projection].kind === "args") scan.add(projected);
    else scan.addJson(projected);
  }

  override hash(): number {
    return identityHash(this);
  }

  override repr(): string {
    const value = this.value === undefined ? "" : `value=${repr(this.value)}, `;
    return `${this.definition.name}(${value}${this.children.length} children)`;
  }

  override toJson(): Value {
    const value: Record<string, Value> = this.value === undefined ? {} : { value: this.value };
    return Struct.of({ definition: this.definition, ...value, children: this.children.length });
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.value ?? null);
    visitAll(this.projected, visit);
    visitAll(this.reduced, visit);
    visitAll(this.children, visit);
  }
}

function traitsOf(input: ScannedInput): number {
  if (input instanceof SetInput && !input.hasInputs) return 0;
  return (
    HAS_INPUTS |
    (hasContentBasedPath(input) ? CONTENT_BASED : 0) |
    (isConfigurationBased(input) ? CONFIGURATION_BASED : 0)
  );
}

class SetInput implements IndirectInput {
  constructor(
    private readonly set: TransitiveSet,
    private readonly projection: number,
  ) {}

  get kind(): "indirect" {
    return "indirect";
  }

  get hasInputs(): boolean {
    return this.set.has(this.projection, HAS_INPUTS);
  }

  get contentBased(): boolean {
    return this.set.has(this.projection, CONTENT_BASED);
  }

  get configurationBased(): boolean {
    return this.set.has(this.projection, CONFIGURATION_BASED);
  }

  resolve(): ActionInput | undefined {
    return this.hasInputs ? this.set.owner.projectionKey(this.set.position, this.projection) : undefined;
  }

  toString(): string {
    const { definition } = this.set;
    return `the projection \`${definition.projections[this.projection].name}\` of a \`${definition.name}\``;
  }
}

const OTHER_CELL_REMEDY = "each cell that loads a .bzl file gets kinds of its own, unless the file is in the prelude";

export function checkChild(definition: SetDefinition, child: Value): TransitiveSet {
  if (child instanceof TransitiveSet && child.definition === definition) return child;
  const found = child instanceof TransitiveSet ? `a \`${child.definition.name}\`` : describeValue(child);
  return fail(`the children of a \`${definition.name}\` must be sets of the same kind, but one is ${found}`, {
    remedy: child instanceof TransitiveSet && child.definition.name === definition.name ? OTHER_CELL_REMEDY : undefined,
  });
}

export const transitiveSetType: NativeType<TransitiveSet> = new NativeType({
  name: "TransitiveSet",
  doc: "A node with an optional value and other sets as its children. Make one with `ctx.actions.tset`.",
});

// `transitive_set()`: a kind of set, with the projections and reductions that its nodes compute.

import { didYouMean } from "@bk/diagnostics";
import {
  builtin,
  Dict,
  fail,
  identityHash,
  NativeType,
  p,
  type StarlarkObject,
  Type,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";

const UNNAMED = "unnamed transitive set";

export interface NamedFunction {
  readonly name: string;
  readonly body: Value;
}

export interface ProjectionDefinition extends NamedFunction {
  readonly kind: "args" | "json";
}

/** In an annotation, it matches the sets of its kind. */
export class SetDefinition extends Type {
  declare name: string;

  constructor(
    readonly projections: readonly ProjectionDefinition[],
    readonly reductions: readonly NamedFunction[],
  ) {
    super(UNNAMED, (value) => (value as { definition?: unknown } | null)?.definition === this);
  }

  override get type(): TypeInfo {
    return setDefinitionType;
  }

  checkNamed(): void {
    if (this.name !== UNNAMED) return;
    fail("this `transitive_set()` has no name yet", {
      remedy: "write `MySet = transitive_set()` at the top level of a .bzl file",
    });
  }

  position(among: "projection" | "reduction", name: string): number {
    const functions = among === "projection" ? this.projections : this.reductions;
    const position = functions.findIndex((each) => each.name === name);
    if (position >= 0) return position;
    const names = functions.map((each) => each.name);
    return fail(`\`${this.name}\` has no ${among} \`${name}\``, {
      remedy: didYouMean(name, names) ?? `it has ${names.map((each) => `\`${each}\``).join(", ") || "none"}`,
    });
  }

  override exportAs(name: string): void {
    if (this.name === UNNAMED) this.name = name;
  }

  override equals(other: StarlarkObject): boolean {
    return other === this;
  }

  override hash(): number {
    return identityHash(this);
  }

  override toJson(): Value {
    return this.name;
  }

  override onFreeze(visit: (child: Value) => void): void {
    for (const { body } of [...this.projections, ...this.reductions]) visit(body);
  }
}

export const setDefinitionType = new NativeType<SetDefinition>({
  name: "TransitiveSetDefinition",
  doc: "What `transitive_set` returns. As a type, it matches the sets that `ctx.actions.tset` makes from it.",
});

const functions = p.named(t.dict(t.string, t.callable)).default(Dict.empty);

export const transitiveSetFunction = builtin(
  {
    name: "transitive_set",
    doc: "Declares a kind of transitive set. Assign it to a top-level variable, and make sets with `ctx.actions.tset`.",
    params: {
      args_projections: functions.doc("Each turns a node's value into arguments."),
      json_projections: functions.doc("Each turns a node's value into content for `write_json`."),
      reductions: functions.doc("Each takes the list of the children's results, and the node's value or `None`."),
    },
    returns: setDefinitionType,
  },
  ({ args_projections, json_projections, reductions }) => {
    const named = (table: Dict<string>): NamedFunction[] => table.entries().map(([name, body]) => ({ name, body }));
    const twice = args_projections.keys().find((name) => json_projections.has(name));
    if (twice !== undefined) fail(`\`${twice}\` is the name of both an args projection and a JSON projection`);
    const projections: ProjectionDefinition[] = [
      ...named(args_projections).map((each) => ({ ...each, kind: "args" as const })),
      ...named(json_projections).map((each) => ({ ...each, kind: "json" as const })),
    ];
    return new SetDefinition(projections, named(reductions));
  },
);

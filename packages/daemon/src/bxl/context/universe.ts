// What `ctx.target_universe` gives.

import { NativeType, p, StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Universe } from "../../configuration/universe.ts";
import { type TargetSet, targetSet } from "../../query/sets.ts";
import { itemsOf, patternOf } from "../expressions.ts";
import { scopeOf } from "../run.ts";
import { configuredSet, configuredSetType } from "../values/nodes.ts";

export class UniverseValue extends StarlarkObject {
  constructor(
    readonly roots: TargetSet<ConfiguredNode>,
    readonly universe: Universe,
  ) {
    super();
  }

  get type(): TypeInfo {
    return universeType;
  }
}

const returns = configuredSetType;

export const universeType: NativeType<UniverseValue> = new NativeType<UniverseValue>({
  name: "bxl.TargetUniverse",
  doc: "Some configured targets, and all that they depend on.",
})
  .method({ name: "target_set", doc: "The targets that it was made from.", returns }, ({ roots }) =>
    configuredSet(roots),
  )
  .method({ name: "universe_target_set", doc: "All of its targets.", returns }, ({ universe }) =>
    configuredSet(universe.nodes),
  )
  .method(
    {
      name: "lookup",
      doc: "Unconfigured targets, in each configuration that they have here.",
      params: { targets: p.either(t.any) },
      returns,
    },
    ({ universe }, { targets }, thread) =>
      configuredSet(targetSet(itemsOf(targets).flatMap((item) => universe.match(patternOf(scopeOf(thread), item))))),
  );

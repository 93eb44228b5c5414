// What analysis needs to know of a BXL script, which owns actions as a target does.

import type { Steps, Value } from "@bk/starlark";
import type { Ctx } from "../events/invocation.ts";
import type { Node } from "../graph/index.ts";
import type { ActionRegistry } from "./actions/registry.ts";
import type { Analysis } from "./analysis.ts";

export interface Script {
  /** Of its function, arguments and configuration flags. It takes the place of a configuration's in paths. */
  readonly hash: string;
  readonly result: Node<Analysis>;
  /** Runs the function of one of its dynamic actions or anonymous targets, which gets a `bxl.Context`. */
  runPart(ctx: Ctx, registry: ActionRegistry, body: (context: Value) => Steps): Promise<Value>;
}

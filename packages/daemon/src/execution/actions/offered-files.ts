// `offered_files`: sources that count as inputs only where observation cannot tell which of them a command reads.

import type { Action } from "../../analysis/action.ts";
import type { Ctx } from "../../events/invocation.ts";
import { Built, flatten, type Input } from "../disk/built.ts";
import type { Services } from "./attempt.ts";

/** Stands for files that were left out, so a command that has it is safe to cache only if it was observed. */
export class EmptyOffer extends Built {}

export function withoutNeedlessOffer(ctx: Ctx, action: Action, services: Services): Action {
  if (action.kind !== "directory" || !action.unlessObserved) return action;
  const { observer, sandbox, mayRunRemotely } = services;
  const isNeeded = !ctx.getSync(observer.isOn) || ctx.getSync(sandbox.isOn) || mayRunRemotely(ctx);
  return isNeeded ? action : { ...action, entries: [], inputs: [] };
}

export function hasEmptyOffer(inputs: readonly Input[]): boolean {
  return flatten(inputs).some((built) => built instanceof EmptyOffer);
}

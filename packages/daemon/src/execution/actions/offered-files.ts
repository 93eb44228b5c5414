// `offered_files`: sources that count as inputs only where observation cannot tell which of them a command reads.

import type { Action } from "../../analysis/action.ts";
import type { Ctx } from "../../events/invocation.ts";
import { Built, flatten } from "../disk/built.ts";
import type { Attempt, ExecutionServices } from "./attempt.ts";

/** Takes the place of offered files that are not inputs. A command that has it may be cached only if it was observed. */
export class EmptyOffer extends Built {}

export function withoutNeedlessOffer(ctx: Ctx, action: Action, services: ExecutionServices): Action {
  if (action.kind !== "directory" || !action.unlessObserved) return action;
  return needsOffers(ctx, services) ? action : { ...action, entries: [], inputs: [] };
}

export function lacksOfferedFiles({ ctx, services, inputs }: Attempt): boolean {
  return flatten(inputs).some((built) => built instanceof EmptyOffer) && !needsOffers(ctx, services);
}

function needsOffers(ctx: Ctx, { observer, sandbox, mayRunRemotely }: ExecutionServices): boolean {
  return !ctx.getSync(observer.isOn) || ctx.getSync(sandbox.isOn) || mayRunRemotely(ctx);
}

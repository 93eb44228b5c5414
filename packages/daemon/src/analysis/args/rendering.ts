// Rendering happens long after the rule has run, perhaps in another daemon, but must still stop on Ctrl-C.

import { UserError } from "@bk/diagnostics";
import { Thread } from "@bk/starlark";
import type { PathResolver } from "../layout.ts";

/** It has no place, since a plan holds none: a comment added to a rule would change the plan. */
export class RenderError extends UserError {}

export function rendering<T>({ poll }: PathResolver, render: () => T): T {
  try {
    return new Thread({ poll }).run(render);
  } catch (error) {
    throw error instanceof UserError ? new RenderError(error.message, error.diagnostic) : error;
  }
}

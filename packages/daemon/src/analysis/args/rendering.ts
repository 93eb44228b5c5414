// Rendering happens long after the rule has run, but must still stop on Ctrl-C and say where a mistake was made.

import { DiagnosticError } from "@bk/diagnostics";
import { type CallSite, Thread } from "@bk/starlark";
import type { PathResolver } from "../layout.ts";

/** `site` is the call that declared the action. */
export function rendering<T>({ poll }: PathResolver, site: CallSite | undefined, render: () => T): T {
  try {
    return new Thread({ poll }).run(render);
  } catch (error) {
    throw site && error instanceof DiagnosticError && !error.diagnostic.place
      ? error.with({ place: site.place() })
      : error;
  }
}

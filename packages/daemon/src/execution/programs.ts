// Lets a toolchain choose among the programs on PATH.

import { builtin, type Member, p, t } from "@bk/starlark";
import type { Ctx } from "../events/invocation.ts";
import { BuildThread } from "../loading/thread.ts";

/** `isOnPath` reads the graph, so the caller runs again when a program comes or goes. */
export function findProgram(isOnPath: (ctx: Ctx, name: string) => boolean): Member {
  return builtin(
    {
      name: "find_program",
      doc: "The first of the names that is a program on `PATH`, or `None`. It gives no path, which a key must not hold.",
      params: { names: p.positional(t.sequence(t.string)) },
      returns: t.noneOr(t.string),
    },
    ({ names }, thread) => names.items.find((name) => isOnPath(BuildThread.of(thread).ctx, name)) ?? null,
  );
}

// Which symlinks a shared result may hold. One to any other file would mean something else on each machine.

import type { Content } from "../../../files/content.ts";
import { isWithin } from "../../../project/paths.ts";
import { RemoteFailure } from "../../../remote/failure.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { flatten } from "../../disk/built.ts";
import { escapes, PathIndex } from "../../disk/symlinks.ts";

/** The first symlink among the action's outputs that leads neither into the output directory nor to a declared input. */
export function strayLink(
  attempt: Attempt,
  outputs: readonly (Content | undefined)[],
): { path: string; destination: string } | undefined {
  if (outputs.every((content) => content?.kind === "file")) return undefined;
  const paths = attempt.outputPaths();
  let inputs: PathIndex | undefined;
  for (const [index, content] of outputs.entries()) {
    for (const destination of content ? escapes(content, paths[index] ?? "") : []) {
      if (isWithin(destination, attempt.services.outDir)) continue;
      inputs ??= new PathIndex(flatten(attempt.inputs));
      if (destination.startsWith("/") || !inputs.locate(destination)) return { path: paths[index], destination };
    }
  }
  return undefined;
}

/** For outputs from a server. */
export function checkLinks(attempt: Attempt, outputs: readonly (Content | undefined)[]): void {
  const stray = strayLink(attempt, outputs);
  if (!stray) return;
  const link = `a symlink to ${JSON.stringify(stray.destination)}, which is neither an output nor an input`;
  throw new RemoteFailure("corrupt", `the server's result for \`${stray.path}\` has ${link}`);
}

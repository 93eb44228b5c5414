// Flattens the inputs of an action or a command line.

import type { Analyzer } from "../../analysis/analyzer.ts";
import { type ActionInput, type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import type { Ctx } from "../../events/invocation.ts";

/** Those that some action writes, nearest first, the members of transitive sets included. */
export async function builtInputs(
  ctx: Ctx,
  analyzer: Analyzer,
  inputs: Iterable<ActionInput>,
): Promise<BuildArtifact[]> {
  const built: BuildArtifact[] = [];
  const pending = new Set(inputs);
  for (const input of pending) {
    if (input.kind === "projection") {
      for (const member of await analyzer.members(ctx, input)) pending.add(member);
    } else {
      const whole = wholeArtifact(input);
      if (whole.kind === "build") built.push(whole);
    }
  }
  return built;
}

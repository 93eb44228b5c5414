// What generating an IDE project needs from the layers above, and the steps that all IDEs share.

import type { Analyzer } from "../analysis/analyzer.ts";
import type { ActionInput } from "../analysis/artifact.ts";
import type { Configurator } from "../configuration/configurator.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import type { Executor } from "../execution/executor.ts";
import type { Files } from "../files/index.ts";
import { CancelledError } from "../graph/index.ts";
import type { Project } from "../project/project.ts";

export interface IdeServices {
  /** Absolute. */
  readonly root: string;
  readonly outDir: string;
  readonly graph: BuildGraph;
  readonly files: Files;
  readonly project: Project;
  readonly configurator: Configurator;
  readonly analyzer: Analyzer;
  readonly executor: Executor;
}

/** Failures are reported and end nothing, because code that does not build is when people need their IDE most. */
export async function buildWhatBuilds(
  { executor }: IdeServices,
  ctx: Ctx,
  inputs: Iterable<ActionInput>,
): Promise<void> {
  const outcomes = await ctx.settleAll(Array.from(new Set(inputs), (input) => executor.onDisk(input)));
  if (ctx.signal.aborted) throw new CancelledError();
  for (const outcome of outcomes) if (!outcome.ok) ctx.session.report(outcome.error);
}

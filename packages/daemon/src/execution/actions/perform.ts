// Performs an action of any kind once its inputs are built, and reports how it went.

import { DiagnosticError, EnvironmentError, UserError } from "@bk/diagnostics";
import type {
  CasAction,
  CopyAction,
  DirectoryAction,
  DownloadAction,
  RunAction,
  WriteAction,
} from "../../analysis/action.ts";
import { RenderError } from "../../analysis/args/walk.ts";
import type { Built } from "../disk/built.ts";
import type { Cluster } from "../places/remote/cluster.ts";
import type { RemoteSwitch } from "../places/remote/switch.ts";
import type { Attempt } from "./attempt.ts";
import { fetchFile } from "./downloads/download-action.ts";
import { ActionFailure, describeAction } from "./failure.ts";
import { rememberPrevious } from "./incremental.ts";
import { prepareRun } from "./prepare-run.ts";
import { run } from "./run.ts";
import { assemble, write } from "./write-and-copy.ts";

export async function perform(attempt: Attempt, remote: RemoteSwitch): Promise<Built[]> {
  const { ctx, progress } = attempt;
  try {
    const opening = remote.openFor(ctx, attempt.action);
    const outputs = await dispatch(attempt, opening && (await opening));
    progress.succeed(outputs);
    return outputs;
  } catch (cause) {
    const plain = attribute(cause instanceof RenderError ? await withPlace(cause, attempt) : cause, attempt);
    const error = plain instanceof ActionFailure ? await withMissingDeps(plain, attempt) : plain;
    const shown = error instanceof DiagnosticError && !ctx.signal.aborted;
    progress.fail(shown ? error.message : undefined);
    // Now, since the rest of the build may take long, and only one of several failures travels up the graph.
    if (shown) ctx.session.report(error);
    throw error;
  }
}

async function withPlace(error: RenderError, { ctx, action, services }: Attempt): Promise<UserError> {
  return error.with({ place: await services.plans.placeOf(ctx, action.key).catch(() => undefined) });
}

async function withMissingDeps(failure: ActionFailure, { ctx, action, services }: Attempt): Promise<ActionFailure> {
  if (!failure.exit || ctx.signal.aborted) return failure;
  const output = `${failure.exit.stdout}\n${failure.exit.stderr}`;
  const advice = await services.adviseOnDeps(ctx, { target: action.key.owner.label.target, output, isTest: false });
  if (advice.length === 0) return failure;
  const context = [...(failure.diagnostic.context ?? []), ...advice.slice(1)];
  return failure.with({ remedy: advice[0], context });
}

async function runCommand(attempt: Attempt<RunAction>, cluster: Cluster | undefined): Promise<Built[]> {
  const plan = await prepareRun(attempt);
  attempt.keyed = plan;
  const outputs = await (cluster
    ? (await import("../places/remote/run.ts")).runAction(cluster, attempt, plan)
    : run(attempt, plan));
  if (attempt.action.options.noOutputsCleanup) rememberPrevious(attempt, outputs);
  return outputs;
}

function dispatch(attempt: Attempt, cluster: Cluster | undefined): Built[] | Promise<Built[]> {
  switch (attempt.action.kind) {
    case "run":
      return runCommand(attempt as Attempt<RunAction>, cluster);
    case "write":
      return write(attempt as Attempt<WriteAction>);
    case "copy":
    case "directory":
      return assemble(attempt as Attempt<CopyAction | DirectoryAction>);
    case "download":
      if (!cluster) return fetchFile(attempt as Attempt<DownloadAction>);
      return import("../places/remote/downloads.ts").then(({ shareDownload }) =>
        shareDownload(cluster, attempt as Attempt<DownloadAction>),
      );
    case "cas":
      if (cluster)
        return import("../places/remote/downloads.ts").then(({ fetchArtifact }) =>
          fetchArtifact(cluster, attempt as Attempt<CasAction>),
        );
      throw new UserError("`cas_artifact` needs a remote store, and none is configured", {
        remedy: "give `--remote-cache URL`, or set `[buck2_re_client] cas_address`",
      });
    case "dynamic":
      throw new Error("a dynamic action is resolved, not performed");
  }
}

export function attribute(error: unknown, { action }: Attempt): unknown {
  if (error instanceof ActionFailure || !(error instanceof DiagnosticError)) return error;
  if (error instanceof EnvironmentError) return error.within(`while performing ${describeAction(action)}`);
  return new ActionFailure(action, error.message, error.diagnostic);
}

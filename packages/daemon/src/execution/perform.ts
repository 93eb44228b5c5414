// Performs an action of any kind once its inputs are built, and reports how it went.

import { DiagnosticError, EnvironmentError, UserError } from "@bk/diagnostics";
import type {
  CasAction,
  CopyAction,
  DirectoryAction,
  DownloadAction,
  RunAction,
  WriteAction,
} from "../analysis/action.ts";
import type { Attempt } from "./attempt.ts";
import type { Built } from "./built.ts";
import { fetchFile } from "./downloads/fetch.ts";
import { ActionFailure, describeAction } from "./failure.ts";
import { run } from "./run.ts";
import { assemble, write } from "./simple.ts";

export async function perform(attempt: Attempt): Promise<Built[]> {
  const { ctx, progress } = attempt;
  try {
    const outputs = await dispatch(attempt);
    progress.succeed(outputs);
    return outputs;
  } catch (cause) {
    const error = attribute(cause, attempt);
    const shown = error instanceof DiagnosticError && !ctx.signal.aborted;
    progress.fail(shown ? error.message : undefined);
    // Now, since the rest of the build may take long, and only one of several failures travels up the graph.
    if (shown) ctx.session.report(error);
    throw error;
  }
}

function dispatch(attempt: Attempt): Built[] | Promise<Built[]> {
  switch (attempt.action.kind) {
    case "run":
      return run(attempt as Attempt<RunAction>);
    case "write":
      return write(attempt as Attempt<WriteAction>);
    case "copy":
    case "directory":
      return assemble(attempt as Attempt<CopyAction | DirectoryAction>);
    case "download":
      return attempt.remote?.share(attempt as Attempt<DownloadAction>) ?? fetchFile(attempt as Attempt<DownloadAction>);
    case "cas":
      if (attempt.remote) return attempt.remote.fetch(attempt as Attempt<CasAction>);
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

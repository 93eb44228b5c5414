// Decides which actions share a persistent worker's process.

import type { RunAction } from "../../analysis/action.ts";
import { digestOf } from "../../files/digest.ts";
import type { WorkerSpec } from "../places/threads/messages.ts";
import type { Attempt } from "./attempt.ts";
import type { PreparedRun } from "./prepare-run.ts";

export function workerSpec(attempt: Attempt<RunAction>, { worker, parts }: PreparedRun): WorkerSpec | undefined {
  if (!worker) return undefined;
  const { info, command } = worker;
  const { concurrency, streaming } = info;
  // `--no-cache` is for when something undeclared has changed, which an old process may not know.
  const idleSeconds = attempt.ignoresCache ? 0 : info.idleSeconds;
  const spec = { argv: command.argv, env: Object.fromEntries(command.env), concurrency, streaming, idleSeconds };
  if (idleSeconds === 0) return { ...spec, id: digestOf(JSON.stringify([info.name, spec])) };
  // A process that outlives the command stands for all that it was started from.
  const inputs = info.command.inputs.map((input) => attempt.input(input).fingerprint);
  const inherited = attempt.services.host.inherited(attempt.ctx.session);
  return { ...spec, id: digestOf(JSON.stringify([spec, inputs, parts.tools, inherited])) };
}

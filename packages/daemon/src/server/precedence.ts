// Who gives way when commands meet: `--preemptible` and `--exit-when`.

import { readdirSync } from "node:fs";
import { type DaemonFiles, ExitCode, WAITING_MARKER } from "@bk/protocol";
import type { CommandRun, Stop } from "./command-run.ts";
import { processExists } from "./processes.ts";

const BUSY: Stop = { exitCode: ExitCode.daemonIsBusy, message: "Stopped: the daemon is busy with another command." };
const PREEMPTED: Stop = { exitCode: ExitCode.preempted, message: "Stopped: another command has preempted this one." };

/** `others` are the commands that were there before. */
export function onArrival(run: CommandRun, others: readonly CommandRun[]): void {
  if (run.invocation.nesting) return;
  const active = others.filter(({ invocation }) => !invocation.signal.aborted);
  if (run.request.options.exitWhen === "notidle" && active.length > 0) run.cancel(BUSY);
  else for (const other of active) if (other.request.options.preemptible === "always") other.cancel(PREEMPTED);
}

/** `run` cannot start until those of `all` that have started have ended. */
export function onBlocked(run: CommandRun, all: readonly CommandRun[]): void {
  const blockers = all.filter(({ hasStarted, invocation }) => hasStarted && !invocation.signal.aborted);
  if (run.request.options.exitWhen === "differentstate" && !blockers.every(isPreemptible)) {
    run.cancel(BUSY);
    return;
  }
  for (const blocker of blockers) {
    if (isPreemptible(blocker)) blocker.cancel(PREEMPTED);
    else blocker.stopWaitingForReader();
  }
}

/** While Starlark holds the event loop no request is read, so a client that gets no answer leaves a file. */
export function onStall(all: readonly CommandRun[], { directory }: DaemonFiles): void {
  const preemptible = all.filter(isPreemptible);
  if (preemptible.length === 0) return;
  const waiting = readdirSync(directory)
    .filter((name) => name.startsWith(WAITING_MARKER))
    .map((name) => Number(name.slice(WAITING_MARKER.length)));
  if (!waiting.some((pid) => processExists(pid) && all.every(({ request }) => request.pid !== pid))) return;
  for (const run of preemptible) run.cancel(PREEMPTED);
}

function isPreemptible({ request }: CommandRun): boolean {
  return (request.options.preemptible ?? "never") !== "never";
}

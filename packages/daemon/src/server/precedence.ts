// Why commands are cut short, and who gives way when they meet: `--preemptible` and `--exit-when`.
// Both threads apply these rules, each to its own view of the commands.

import { ExitCode, type RunRequest } from "@bk/protocol";

export interface Stop {
  readonly exitCode: number;
  readonly message: string;
}

export const INTERRUPTED: Stop = { exitCode: ExitCode.interrupted, message: "The command was interrupted." };
const BUSY: Stop = { exitCode: ExitCode.daemonIsBusy, message: "Stopped: the daemon is busy with another command." };
export const PREEMPTED: Stop = {
  exitCode: ExitCode.preempted,
  message: "Stopped: another command has preempted this one.",
};

export interface Contender {
  readonly request: RunRequest;
  cancel(stop: Stop): void;
}

/** `others` are the commands that were there before, and have not been stopped. Returns why the newcomer must stop. */
export function onArrival({ options }: RunRequest, others: readonly Contender[]): Stop | undefined {
  if (options.exitWhen === "notidle" && others.length > 0) return BUSY;
  for (const other of others) if (other.request.options.preemptible === "always") other.cancel(PREEMPTED);
  return undefined;
}

/** `command` cannot start until `blockers` have ended. Returns those that it will wait for. */
export function onBlocked<Blocker extends Contender>(command: Contender, blockers: readonly Blocker[]): Blocker[] {
  const staying = blockers.filter((blocker) => !isPreemptible(blocker));
  if (command.request.options.exitWhen === "differentstate" && staying.length > 0) {
    command.cancel(BUSY);
    return [];
  }
  for (const blocker of blockers.filter(isPreemptible)) blocker.cancel(PREEMPTED);
  return staying;
}

/** Whether `onBlocked` would stop any of them. */
export function isContested(command: Contender, others: readonly Contender[]): boolean {
  return others.some((other) => command.request.options.exitWhen === "differentstate" || isPreemptible(other));
}

export function isPreemptible({ request }: Contender): boolean {
  return (request.options.preemptible ?? "never") !== "never";
}

// Says why a command failed, with the help of its rule's error handler.

import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { constants } from "node:os";
import { resolve } from "node:path";
import { DiagnosticError } from "@bk/diagnostics";
import type { Command, RunAction } from "../../analysis/action.ts";
import type { BuildArtifact } from "../../analysis/artifact.ts";
import { outputPath } from "../../analysis/layout.ts";
import { statIfPresent } from "../../files/disk.ts";
import { NOT_EXECUTABLE, NOT_FOUND } from "../places/local/launcher.ts";
import { blameUndeclared } from "../places/sandbox/undeclared.ts";
import type { JobExit, JobResult } from "../places/threads/messages.ts";
import type { Attempt } from "./attempt.ts";
import { ActionFailure, describeAction, type FailedCommand } from "./failure.ts";
import { type PreparedRun, shownCommand } from "./prepare-run.ts";

export async function explainExit(
  attempt: Attempt<RunAction>,
  plan: PreparedRun,
  exit: JobResult,
): Promise<ActionFailure> {
  const { action } = attempt;
  const { name, path } = plan.program;
  const failed = { command: shownCommand(plan), digest: plan.key, exit, ...(await handleError(attempt, exit)) };
  const hidden = plan.isSandboxed ? blameUndeclared(attempt, plan, exit) : undefined;
  const fail = (reason: string, remedy = hidden): ActionFailure =>
    new ActionFailure(action, reason, { remedy }, failed);
  if (exit.timedOut) return fail(`the command timed out after ${action.options.timeoutSeconds} s`);
  // In the sandbox, `env` starts the program, and complains for it.
  const neverRan =
    exit.neverRan || (/^(\/usr\/bin\/)?(env|nice): .*\n$/.test(exit.stderr) && exit.stderr.includes(name));
  if (neverRan && exit.status === NOT_FOUND && !name.includes("/") && !path) {
    const remedy = name.includes(" ")
      ? "no shell splits a command: make each word an argument of its own"
      : "install it, or add its directory to PATH";
    return fail(`the program \`${name}\` is not on PATH`, remedy);
  }
  const remedy = startRemedy(attempt.services.root, plan.command, exit);
  if (remedy) return fail(`the program \`${name}\` cannot be started`, remedy);
  if (neverRan && exit.status === NOT_FOUND) {
    return fail(`the program \`${name}\` does not exist, or the interpreter that it names does not`);
  }
  if (neverRan && exit.status === NOT_EXECUTABLE) return fail(`the program \`${name}\` cannot be started`);
  const signal = Object.entries(constants.signals).find(([, number]) => number === exit.status - 128)?.[0];
  return fail(`the command ended with non-zero exit code ${exit.status}${signal ? ` (as after ${signal})` : ""}`);
}

function readOutput({ services }: Attempt, artifact: BuildArtifact): string | undefined {
  const path = `${services.root}/${outputPath(services.outDir, artifact)}`;
  return statIfPresent(path)?.isFile() ? readFileSync(path, "utf8") : undefined;
}

export async function handleError(
  attempt: Attempt<RunAction>,
  { stdout, stderr }: JobExit,
  read: (output: BuildArtifact) => string | undefined = (output) => readOutput(attempt, output),
): Promise<Pick<FailedCommand, "subErrors" | "handlerError">> {
  const { ctx, action, services } = attempt;
  if (!action.options.errorHandler) return {};
  const outputs = new Map<BuildArtifact, string>();
  for (const artifact of action.options.errorHandler.outputs) {
    const text = read(artifact);
    if (text !== undefined) outputs.set(artifact, text);
  }
  try {
    return { subErrors: await services.plans.handleActionError(ctx, action.key, { stdout, stderr, outputs }) };
  } catch (error) {
    // The command's own failure matters more than its handler's.
    if (!(error instanceof DiagnosticError)) throw error;
    ctx.session.warn(error.within(`in the error handler of ${describeAction(action)}`).diagnostic);
    return { handlerError: error.message };
  }
}

// Says what to do about a program of the project that could not be started.

const MAX_SHEBANG_LENGTH = 256;

/** The kernel says only "no such file" or "permission denied". */
export function startRemedy(root: string, { argv, cwd = "" }: Command, exit: { status: number }): string | undefined {
  if (!argv[0]?.includes("/") || (exit.status !== NOT_FOUND && exit.status !== NOT_EXECUTABLE)) return undefined;
  const path = resolve(root, cwd, argv[0]);
  const stats = statIfPresent(path);
  if (!stats?.isFile()) return undefined;
  if ((Number(stats.mode) & 0o111) === 0) return "it is not executable: give it the bit with `chmod +x`";
  return /^#![^\n]*\r\n/.test(firstBytes(path)) ? "its `#!` line ends with CRLF: save it with LF line ends" : undefined;
}

function firstBytes(path: string): string {
  const bytes = Buffer.alloc(MAX_SHEBANG_LENGTH);
  try {
    const file = openSync(path, "r");
    try {
      readSync(file, bytes);
    } finally {
      closeSync(file);
    }
  } catch {
    // A program may be executable without being readable, and then there is nothing to add.
  }
  return bytes.toString("latin1");
}

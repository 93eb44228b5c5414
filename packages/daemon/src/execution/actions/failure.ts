// The error that a failed action gives: its target, its command and its output.

import { type DiagnosticParts, TransientUserError } from "@bk/diagnostics";
import { shellQuote } from "@bk/protocol";
import type { Action, ActionSubError, Command } from "../../analysis/action.ts";
import type { Exit } from "../places/local/launcher.ts";

const MAX_COMMAND_LENGTH = 8000;

export interface FailedCommand {
  readonly command: Command;
  /** The action's key. */
  readonly digest: string;
  readonly exit: Exit;
  readonly subErrors?: readonly ActionSubError[];
  /** The message of an error handler that itself failed. */
  readonly handlerError?: string;
}

export class ActionFailure extends TransientUserError {
  readonly exit: Exit | undefined;
  readonly subErrors: readonly ActionSubError[] | undefined;
  readonly digest: string | undefined;
  readonly handlerError: string | undefined;

  constructor(
    readonly action: Action,
    readonly reason: string,
    parts: DiagnosticParts = {},
    failed?: FailedCommand,
  ) {
    super(`action failed: ${describeAction(action)}: ${reason}`, {
      ...parts,
      detail: failed ? detail(failed) : parts.detail,
    });
    this.exit = failed?.exit;
    this.subErrors = failed?.subErrors;
    this.digest = failed?.digest;
    this.handlerError = failed?.handlerError;
  }
}

export function describeAction({ key, category, identifier }: Action): string {
  return `${key.owner} (${identifier ? `${category} ${identifier}` : category})`;
}

function detail({ command, exit, subErrors = [] }: FailedCommand): string {
  const sections = [`Command: ${commandLine(command)}`];
  if (exit.stdout) sections.push(`Stdout:\n${exit.stdout.trimEnd()}`);
  if (exit.stderr) sections.push(`Stderr:\n${exit.stderr.trimEnd()}`);
  const shown = subErrors.filter((error) => error.show_in_stderr);
  if (shown.length > 0) sections.push(["Found by the error handler:", ...shown.map(describeSubError)].join("\n"));
  return sections.join("\n");
}

/** To paste into a shell at the project's root. */
export function commandLine({ argv, env, cwd }: Command): string {
  const words = env.size === 0 ? argv : ["env", "--", ...Array.from(env, (pair) => pair.join("=")), ...argv];
  const line = (cwd === undefined ? "" : `cd ${shellQuote(cwd)} && `) + words.map(shellQuote).join(" ");
  if (line.length <= MAX_COMMAND_LENGTH) return line;
  return `${line.slice(0, MAX_COMMAND_LENGTH)}… (\`bk log what-ran\` has all of it)`;
}

function describeSubError({ category, file, lnum, col, message, remediation }: ActionSubError): string {
  const place = file && [file, lnum, lnum && col].filter((part) => part !== undefined).join(":");
  return [`- [${category}]`, place, message, remediation && `(${remediation})`].filter(Boolean).join(" ");
}

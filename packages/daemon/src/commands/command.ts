// The shape of a command's handler.

import type { CommandDeclaration, CommonOptions, commonFlags, OptionsOf } from "@bk/protocol";
import type { ProgramToRun } from "@bk/protocol/commands/run.ts";
import type { Ctx, Invocation } from "../events/invocation.ts";
import type { Workspace } from "./workspace.ts";

/** The client's stdout or stderr, or a stream that it has opened. Small writes are sent together. */
export interface Output {
  write(data: string | Uint8Array): void;
  /** Await it now and then while writing a lot: it waits only when the reader is far behind. */
  drained(): Promise<void>;
}

export interface CommandContext {
  readonly workspace: Workspace;
  /** The root of the command's requests to the graph. Files and config are in step with the disk. */
  readonly ctx: Ctx;
  readonly invocation: Invocation;
  readonly stdout: Output;
  readonly stderr: Output;
  /** What the client has opened for flags that name a pipe, a device or a descriptor, by the path as it was written. */
  readonly streams: ReadonlyMap<string, Output>;
}

export interface CommandOutcome {
  /** When absent: 0, or the code for the errors that were given to `invocation.report`. */
  readonly exitCode?: number;
  /** Goes into the last line of the event log. */
  readonly response?: object;
  /** For the client to start, if the command succeeds. */
  readonly program?: ProgramToRun;
}

/** A thrown `DiagnosticError`, or an `AggregateError` of them, is shown to the user and decides the exit code. */
// biome-ignore lint/suspicious/noConfusingVoidType: most handlers have nothing to return
type Run<Options> = (options: Options, context: CommandContext) => Promise<CommandOutcome | void>;

export interface Handler {
  readonly declaration: CommandDeclaration;
  readonly run: Run<CommonOptions>;
  /** For a command that the user did not type, and that `bk log` must not take for the latest. */
  readonly isUnlogged?: boolean;
  /** For a command that gets an `invocation.profile`, and therefore evaluates all its Starlark again. */
  readonly isProfiled?: boolean;
}

export function defineHandler<C extends CommandDeclaration<typeof commonFlags>>(
  declaration: C,
  run: Run<OptionsOf<C>>,
): Handler {
  // The client parsed the options from this very declaration.
  return { declaration, run: run as Run<CommonOptions> };
}

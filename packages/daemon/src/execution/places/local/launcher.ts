// What the two ways to start a command have in common: the C program of `launcher/`, and Node's own `spawn`.

import { getSystemErrorMap } from "node:util";
import { EnvironmentError } from "@bk/diagnostics";

export type Variables = Readonly<Record<string, string>>;

export interface LaunchRequest {
  readonly argv: readonly string[];
  /** Added to the launcher's environment. */
  readonly env: Variables;
  /** Relative to the project's root. */
  readonly cwd?: string;
  /** The file that `argv[0]` stands for, if PATH has been searched already. */
  readonly program?: string;
}

/** What the launcher saw of a command. */
export type Sight =
  /** In the format of `launcher/paths.c`. */
  | { readonly records: string; readonly obstacle?: string }
  /** It would not have done the same under observation, so the launcher has ended it. */
  | { readonly records?: undefined; readonly obstacle: string };

export interface Exit {
  /** As a shell reports it: 128 + n after signal n. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
  /** Its program could not be started, and `stderr` says why. */
  readonly neverRan?: true;
  /** As the launcher timed it. */
  readonly runningMs?: number;
  readonly sight?: Sight;
}

/** Runs one command at a time. */
export interface Launcher {
  readonly alive: boolean;
  /** The daemon's child from which the running command descends. */
  readonly pid: number | undefined;
  run(command: LaunchRequest): Promise<Exit>;
  /** Ends the running command with all that it started, and the launcher too. */
  stop(): void;
}

export const NOT_FOUND = 127;
export const NOT_EXECUTABLE = 126;
export const STOPPED: Exit = { status: 128 + 9, stdout: "", stderr: "" };

const EXHAUSTED = ["EAGAIN", "EMFILE", "ENFILE", "ENOMEM"];

/** Throws if the machine is at fault, and not the command. */
export function startFailure({ argv }: LaunchRequest, errno: number): Exit {
  const [code, cause] = getSystemErrorMap().get(-Math.abs(errno)) ?? ["", `error ${errno}`];
  if (EXHAUSTED.includes(code)) throw cannotLaunch(cause);
  const status = code === "ENOENT" ? NOT_FOUND : NOT_EXECUTABLE;
  return { status, stdout: "", stderr: `cannot start ${argv[0]}: ${cause}\n`, neverRan: true };
}

export function cannotLaunch(cause: string): Error {
  return new EnvironmentError(`cannot start a command: ${cause}`, {
    remedy: "run fewer at once with `-j`, or raise the limits that `ulimit` shows and run `bk kill`",
  });
}

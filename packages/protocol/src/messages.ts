// What a client and its daemon say to each other: one request for each websocket connection, then its replies, which
// end with an exit code.

import type { ProgramToRun } from "./commands/run.ts";
import type { Snapshot } from "./events.ts";
import type { CommonOptions, ExecutionOptions, WatchOptions } from "./flags.ts";

export type ConsoleMode = "live" | "plain" | "quiet";

export interface ConsoleSettings {
  readonly console: ConsoleMode;
  readonly color: boolean;
  /** The values of `-v`. */
  readonly verbose: readonly string[];
}

/** The text of each file that the client has read for the daemon, such as a pipe, by its path as it was written. */
export type PipedText = readonly (readonly [path: string, text: string])[];

export interface RunRequest {
  readonly type: "run";
  /** Which build of bk asks, and where it is installed. Any other daemon answers `outdated`. */
  readonly build: string;
  readonly root: string;
  readonly command: string;
  readonly options: CommonOptions & Partial<ExecutionOptions & WatchOptions>;
  readonly argv: readonly string[];
  readonly expandedArgv: readonly string[];
  readonly pipedText?: PipedText;
  /** The paths, as written, that the client has opened for the command to write. Each has a channel. */
  readonly streams?: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly pid: number;
  readonly nodeVersion?: string;
  readonly console: ConsoleMode;
  readonly color: boolean;
}

/** Every version of bk must keep `build` and `env` in `run`, `kill` and `outdated`: with them one version replaces another. */
export type Request =
  | RunRequest
  | { readonly type: "cancel" | "status" | "kill" }
  /** Asks the daemon to finish its pending writes to the cache. It closes the connection when they are done. */
  | { readonly type: "save" }
  /** Asks for the log of a running command, by default the latest. */
  | { readonly type: "follow"; readonly traceId?: string }
  /** Answers a `snapshot`. */
  | { readonly type: "received"; readonly takenAt: number; readonly receivedAt: number };

export interface Progress {
  readonly elapsedMs: number;
  readonly loaded: number;
  readonly analysed: number;
  readonly ran: number;
  readonly cached: number;
  readonly failed: number;
  /** Work that is known and not finished, whether it is listed in `running` or not. */
  readonly pending: number;
  /** Oldest first. */
  readonly running: readonly { readonly text: string; readonly elapsedMs: number }[];
}

export interface DaemonStatus {
  readonly process_info: { readonly pid: number; readonly endpoint: string; readonly version: string };
  readonly start_time: string;
  readonly uptime_s: number;
  readonly project_root: string;
  readonly isolation_dir: string;
  readonly valid_working_directory: boolean;
  readonly valid_buck_out_mount: boolean;
  /** `on`, or `off:` and the reason. */
  readonly observe_reads: string;
  readonly active_commands: readonly { readonly trace_id: string; readonly argv: readonly string[] }[];
  readonly snapshot: Snapshot;
}

/** Where else the client reports a command that has ended. */
export interface Reporting {
  /** The path of its event log. */
  readonly log: string;
  /** A command that builds nothing has no summary to give. */
  readonly toGitHub?: "summary" | "errors";
  readonly sendsTrace: boolean;
}

/** Text messages. Output comes in binary ones: a byte for the `Channel`, then the data. */
export type Reply =
  | { readonly type: "progress"; readonly progress: Progress }
  | {
      readonly type: "result";
      readonly exitCode: number;
      readonly program?: ProgramToRun;
      /** After this time of `Date.now()` the program must not be started: another command may rebuild its files. */
      readonly startBy?: number;
      /** The daemon exits next. */
      readonly isLast?: boolean;
      readonly reporting?: Reporting;
    }
  /** For `--watch`, after the result. */
  | { readonly type: "changed"; readonly paths: readonly string[] }
  /** Times are those of `Date.now()`. */
  | { readonly type: "snapshot"; readonly takenAt: number }
  /** The log is in the file up to `bytes`, and its later lines come as output. No `path` if there is no such command. */
  | { readonly type: "following"; readonly path?: string; readonly bytes: number }
  | { readonly type: "status"; readonly status: DaemonStatus }
  /** The daemon leaves, and closes the connection by exiting, once its running commands have ended. */
  | { readonly type: "outdated"; readonly reason: string; readonly busy: boolean };

/** The channel of `streams[0]`. The others follow it. */
export const FIRST_STREAM_CHANNEL = 3;

export const Channel = { stdout: 1, stderr: 2 } as const;
export type Channel = (typeof Channel)[keyof typeof Channel];

/** The same as Buck2's. */
export const ExitCode = {
  success: 0,
  /** A bug in bk. */
  unknownFailure: 1,
  /** A failure of the machine, such as a full disk. */
  infraError: 2,
  /** A mistake in the user's files or arguments, or a failed action. */
  userError: 3,
  /** The command has `--exit-when`, and met another. */
  daemonIsBusy: 4,
  /** The command has `--preemptible`, and another came. */
  preempted: 5,
  connectError: 11,
  testFailure: 32,
  noTests: 64,
  interrupted: 130,
  brokenPipe: 141,
} as const;

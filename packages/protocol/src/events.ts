// What spans and instants carry. Field names are Buck2's, so that scripts written for its logs read ours.

import type { Diagnostic } from "@bk/diagnostics";
import type { Why } from "./why.ts";

type Empty = Record<string, never>;

export interface ConfiguredTargetData {
  /** `package` includes the cell, as in `root//app`. */
  readonly label: { readonly package: string; readonly name: string };
  readonly configuration: { readonly full_name: string };
}

export interface AnonTargetData {
  readonly name: ConfiguredTargetData["label"];
  readonly hash: string;
}

export interface ScriptData {
  readonly label: { readonly bxl_path: string; readonly name: string };
}

export type OwnerData =
  | { readonly TargetLabel: ConfiguredTargetData }
  | { readonly AnonTarget: AnonTargetData }
  | { readonly BxlKey: ScriptData };

export interface AnalysisData {
  readonly target:
    | { readonly StandardTarget: ConfiguredTargetData }
    | { readonly AnonTarget: AnonTargetData }
    | { readonly BxlKey: ScriptData }
    | { readonly DynamicLambda: { readonly owner: OwnerData } };
  readonly rule: string;
}

export const ActionKind = { copy: 1, downloadFile: 2, run: 3, symlinkedDir: 4, write: 5, writeMacros: 6 } as const;

/** How an action got its result. `simple` is one that bk performs itself, and `actionCache` the remote cache. */
export const ExecutionKind = {
  local: 1,
  remote: 2,
  actionCache: 3,
  simple: 4,
  localDepFile: 7,
  localWorker: 8,
  localActionCache: 10,
} as const;

/** Whether the same action in another configuration can be a cache hit. */
export const DedupeEligibility = { eligible: 0, ineligibleInput: 1, ineligibleOutput: 2, unknown: 3 } as const;

export interface ActionData {
  /** `key` tells the actions of one owner apart. */
  readonly key: { readonly owner: OwnerData; readonly key: string };
  readonly kind: (typeof ActionKind)[keyof typeof ActionKind];
  readonly name: { readonly category: string; readonly identifier: string };
}

export interface CommandData {
  readonly argv: readonly string[];
  /** Only what the action declares: the inherited environment may hold secrets. */
  readonly env: readonly { readonly key: string; readonly value: string }[];
  readonly action_digest: string;
  /** Relative to the project's root, which is the default. */
  readonly cwd?: string;
}

export interface CommandExecutionData {
  readonly details: {
    readonly signed_exit_code?: number;
    readonly cmd_stdout: string;
    readonly cmd_stderr: string;
  };
  readonly status: { readonly [K in "Success" | "Failure" | "Timeout" | "Cancelled"]?: Empty };
}

export interface OutputData {
  readonly tiny_digest: string;
  readonly path: string;
  readonly file_count: number;
  readonly total_bytes: number;
}

export interface ActionEndData extends ActionData {
  readonly failed: boolean;
  readonly execution_kind: (typeof ExecutionKind)[keyof typeof ExecutionKind];
  readonly wall_time_us?: number;
  readonly output_size?: number;
  readonly input_files_bytes?: number;
  readonly hostname?: string;
  readonly eligible_for_dedupe?: number;
  readonly expected_eligible_for_dedupe?: number;
  readonly target_rule_type_name?: string;
  readonly always_print_stderr?: boolean;
  /** The console shows the stderr of a successful command, so give it on a cache hit too. */
  readonly commands?: readonly CommandExecutionData[];
  /** It was stopped, which counts as `failed` too. */
  readonly cancelled?: true;
  readonly outputs?: readonly OutputData[];
  readonly why?: Why;
  /** The span of the action before it in the longest chain that leads to it. */
  readonly after?: number;
}

export type LocalStage =
  | { readonly Queued: Empty }
  | { readonly MaterializeInputs: Empty }
  | { readonly Execute: { readonly command: CommandData } }
  | { readonly WorkerInit: { readonly command: CommandData } }
  | { readonly WorkerExecute: { readonly command: CommandData } };

export interface RemoteCommandData {
  readonly action_digest: string;
  readonly platform: { readonly properties: readonly { readonly name: string; readonly value: string }[] };
}

/** `Queue` lasts until the server says that the command has started, which not every server does. */
export type RemoteStage = { readonly Queue: RemoteCommandData } | { readonly Execute: RemoteCommandData };

/** A child of an action's span. `bk log what-ran` lists the `Execute`, `Worker…` and `CacheHit` stages. */
export type ExecutorStage =
  | { readonly Local: { readonly stage: LocalStage } }
  | { readonly Re: { readonly stage: RemoteStage } }
  | { readonly CacheQuery: { readonly action_digest: string } }
  | { readonly CacheHit: { readonly action_digest: string; readonly by_dep_files?: true; readonly remote?: true } };

export interface LoadData {
  /** Such as `root//app:BUCK`, or `root//rules/cc.bzl` for a module. */
  readonly module_id: string;
  readonly cell: string;
}

/** For each kind of span, what its start and its end carry. */
export interface Spans {
  Command: {
    start: { readonly cli_args: readonly string[]; readonly data: Record<string, Empty> };
    end: { readonly is_success: boolean; readonly interrupted?: boolean; readonly data: Record<string, Empty> };
  };
  /** Waiting for commands that see other files or settings. */
  Blocked: { start: Empty; end: Empty };
  /** Catching up with changed files before the command. */
  FileWatcher: {
    start: { readonly provider?: string };
    end: {
      readonly stats: {
        readonly fresh_instance: boolean;
        readonly events_total: number;
      };
    };
  };
  /** Evaluating a build file. */
  Load: { start: LoadData; end: LoadData & { readonly error?: string; readonly target_count?: number } };
  /** Running a tool such as `cargo metadata` for imported targets. */
  AskTool: { start: { readonly command: string }; end: { readonly command: string } };
  /** Evaluating a `.bzl` or `PACKAGE` file. */
  LoadModule: { start: LoadData; end: LoadData & { readonly error?: string } };
  Analysis: {
    start: AnalysisData;
    end: AnalysisData & {
      readonly declared_actions?: number;
      readonly declared_artifacts?: number;
      readonly error?: string;
    };
  };
  ActionExecution: { start: ActionData; end: ActionEndData };
  ExecutorStage: { start: { readonly stage: ExecutorStage }; end: Empty };
  /** Sending an action's inputs or its result to a remote server, which may outlast the action. */
  ReUpload: {
    start: Pick<ActionData, "key" | "name"> & { readonly what: "inputs" | "result" };
    end: { readonly digests_uploaded: number; readonly bytes_uploaded: number };
  };
  /** Fetching the files of an output from a remote server. */
  ReDownload: {
    start: { readonly path: string };
    end: { readonly digests_downloaded: number; readonly bytes_downloaded: number };
  };
  Materialization: {
    start: Empty;
    end: {
      readonly path: string;
      readonly file_count: number;
      readonly total_bytes: number;
      readonly success: boolean;
      readonly error?: string;
    };
  };
}

export interface Snapshot {
  /** Nodes in the graph, and those being computed. */
  readonly dice_key_count: number;
  readonly dice_currently_active_key_count: number;
  readonly buck2_rss: number;
  readonly buck2_max_rss: number;
  readonly buck2_user_cpu_us: number;
  readonly buck2_system_cpu_us: number;
  readonly daemon_uptime_s: number;
  readonly heap_used_bytes: number;
  readonly fs_reads: number;
  readonly fs_writes: number;
  /** The command's actions so far. */
  readonly cache_hits?: number;
  readonly cache_misses?: number;
  /** How long the snapshot took to reach the client. Absent if the client did not answer within a second. */
  readonly this_event_client_delay_ms?: number;
}

/** A value that was set outside the project's own files, or without `value` a `--config-file` of the project. */
export interface ConfigInput {
  readonly key: string;
  readonly value?: string;
}

export interface Instants {
  /** Text for the user, such as what Starlark prints. */
  ConsoleMessage: { readonly message: string; readonly always_shown?: true };
  /** An error or warning that the user was shown. */
  Diagnostic: Diagnostic;
  /** For the log alone: the user sees the diagnostic that the command reports. */
  ActionError: Pick<ActionData, "key" | "name"> & {
    readonly message: string;
    readonly last_command?: CommandExecutionData;
  };
  /** One for each test that ran, or passed before, however often it ran. Each run is an action `test.run`. */
  TestResult: TestResultData;
  /** Whether the command sees the same files and settings as the one before it. */
  DiceEqualityCheck: { readonly is_equal: boolean };
  ConfigurationCreated: { readonly cfg: { readonly full_name: string } };
  /** A soft error that did not fail the command. */
  StructuredError: { readonly payload: string; readonly soft_error_category: { readonly name: string } };
  ConfigInputs: { readonly inputs: readonly ConfigInput[] };
  /** Its parent is the action that downloads. */
  DownloadProgress: { readonly bytes: number; readonly total_bytes?: number };
  /** From `ctx.instant_event` in a BXL script. */
  StarlarkUserEvent: { readonly id: string; readonly metadata: unknown };
  Snapshot: Snapshot;
}

export type SpanKind = keyof Spans;
export type InstantKind = keyof Instants;

// What the event log says of a test. Logs of earlier versions lack every optional field.

export interface TestCaseData {
  /** As its framework spells it, such as `Parse.Empty` or `demo.GreeterTest#greets`. */
  readonly name: string;
  /** `flaky`: it failed, and then passed on a retry. */
  readonly status: "pass" | "fail" | "skip" | "flaky";
  readonly duration_us: number;
  /** Where it failed, or else where it is defined. From the project's root, or absolute if it lies outside. */
  readonly file?: string;
  readonly line?: number;
  /** Why it failed or was skipped. */
  readonly message?: string;
  /** What it printed. */
  readonly output?: string;
  /** For a failed or flaky case, the shell command that runs it alone. */
  readonly repeat?: string;
}

/** One start of a test's command. A shard, or a run of only some cases, has the key of the whole test. */
export interface TestRunData {
  /** Runs with one key had the same command and declared inputs. */
  readonly key: string;
  readonly passed: boolean;
  readonly failed_cases?: readonly string[];
  /** The undeclared files of the project that it was seen to read, each with what it found there. */
  readonly reads?: Readonly<Record<string, string>>;
}

export interface TestResultData {
  /** The label, with its `?modifiers`. */
  readonly name: string;
  /** `flaky` is both a failure and a pass. It fails the command only under `--runs-per-test`. */
  readonly status: "pass" | "fail" | "timeout" | "flaky";
  /** Of all its runs together. */
  readonly duration_us: number;
  readonly cached: boolean;
  /** One line, such as `exit code 1 after 0.2s`. */
  readonly reason?: string;
  /** For a failed or flaky test: the end of what it printed, and the shell command that runs it again. */
  readonly output?: string;
  readonly repeat?: string;
  readonly cases?: readonly TestCaseData[];
  readonly runs?: readonly TestRunData[];
  /** Only some of its cases were chosen. */
  readonly partial?: true;
}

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

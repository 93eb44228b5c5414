// One running command, as the layers of the daemon see it: who asked, with what, and where its events go.

import { type Diagnostic, DiagnosticError, EnvironmentError } from "@bk/diagnostics";
import {
  type ExecutionOptions,
  ExitCode,
  type InstantKind,
  type Instants,
  type PipedText,
  type RemoteOptions,
  type SpanKind,
  type Spans,
} from "@bk/protocol";
import { Profiler } from "@bk/starlark";
import type { Context, Graph } from "../graph/index.ts";

export type Ctx = Context<Invocation>;
export type BuildGraph = Graph<Invocation>;

/** Receives events as they happen. `time` is `performance.now()`. */
export interface EventSink {
  spanStart<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["start"]): void;
  spanEnd<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["end"], time: number): void;
  instant<K extends InstantKind>(kind: K, data: Instants[K], parentId: number, time: number): void;
}

export class EventSpan<K extends SpanKind = SpanKind> {
  /** The time for which it held the main thread: in all, and at the longest. */
  busyMs = 0;
  longestBusyMs = 0;

  constructor(
    private readonly sinks: readonly EventSink[],
    readonly kind: K,
    readonly id: number,
    readonly parentId: number,
    readonly startTime: number,
  ) {}

  /** Runs synchronous work that counts toward the span's `stats`. */
  busy<Result>(work: () => Result): Result {
    const began = performance.now();
    try {
      return work();
    } finally {
      const elapsed = performance.now() - began;
      this.busyMs += elapsed;
      this.longestBusyMs = Math.max(this.longestBusyMs, elapsed);
    }
  }

  /** Call it once, on failure too. */
  end(data: Spans[K]["end"], time: number = performance.now()): void {
    for (const sink of this.sinks) sink.spanEnd(this, data, time);
  }
}

export interface Nesting {
  /** The pid of the launcher that runs the action, if the command descends from one. */
  readonly launcher?: number;
}

export interface InvocationSetup {
  readonly traceId: string;
  readonly cwd: string;
  readonly absoluteCwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly pipedText?: PipedText;
  readonly execution?: Partial<ExecutionOptions>;
  readonly sinks?: readonly EventSink[];
  readonly nesting?: Nesting;
  readonly onBlocked?: () => void;
  /** Does the work of a blocked event loop: see `Invocation.poll`. */
  readonly poll?: () => void;
}

/** The first span is the command's own, and the parent of every span that names no other. */
const COMMAND_SPAN_ID = 1;

export class Invocation {
  readonly traceId: string;
  /** The client's working directory, relative to the project root. */
  readonly cwd: string;
  /** What paths on the command line are relative to. */
  readonly absoluteCwd: string;
  /** Of the streams that the command line names as files, which only the client can read. */
  readonly pipedText: ReadonlyMap<string, string>;
  /** The client's environment. It may hold secrets, so it goes into no event. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly execution: {
    /** False for a query, and the like. */
    readonly runsActions: boolean;
    /** Absent unless the user chose a number. */
    readonly jobs: number | undefined;
    readonly keepGoing: boolean;
    readonly failFast: boolean;
    readonly noCache: boolean;
    readonly sandbox: boolean;
    /** It holds the command's other options too. */
    readonly remote: Partial<RemoteOptions & { unstableAllowAllTestsOnRe: boolean }>;
  };
  /**
   * Lets code that blocks the event loop notice cancellation: call it, then look at `ctx.signal.aborted`.
   * It costs one reading of the clock, except every few milliseconds.
   */
  readonly poll: () => void;
  /** Present if an action of this daemon started the command, which therefore must not wait for other commands. */
  readonly nesting: Nesting | undefined;
  /** Called when the command has to wait for others to end. It may cancel them, or this one. */
  readonly onBlocked: (() => void) | undefined;
  /** The exit code that the reported errors call for. */
  exitCode: number = ExitCode.success;
  /** The actions that wait for their inputs, and so have no span yet. */
  blockedActions = 0;
  /** Set before the command is admitted, if it is `bk profile`. */
  profile: Profile | undefined = undefined;

  private readonly sinks: readonly EventSink[];
  private readonly controller = new AbortController();
  private readonly reported = new Set<string>();
  private nextSpanId = COMMAND_SPAN_ID;

  constructor(setup: InvocationSetup) {
    const { traceId, cwd, absoluteCwd, env, execution = {}, sinks = [], poll = () => {} } = setup;
    this.nesting = setup.nesting;
    this.onBlocked = setup.onBlocked;
    this.traceId = traceId;
    this.cwd = cwd;
    this.absoluteCwd = absoluteCwd;
    this.env = env;
    this.pipedText = new Map(setup.pipedText);
    this.sinks = sinks;
    this.poll = poll;
    const { numThreads, keepGoing = false, failFast = false, noCache = false, sandbox = false } = execution;
    this.execution = {
      runsActions: setup.execution !== undefined,
      jobs: numThreads || undefined,
      keepGoing,
      failFast,
      noCache,
      sandbox,
      remote: execution,
    };
  }

  /** Aborted when the user interrupts the command or its client goes away. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  cancel(): void {
    this.controller.abort();
  }

  /** Starts a span. `time` is for work that a worker thread timed, on this thread's `performance.now()` scale. */
  span<K extends SpanKind>(
    kind: K,
    data: Spans[K]["start"],
    parent?: EventSpan,
    time = performance.now(),
  ): EventSpan<K> {
    const id = this.nextSpanId++;
    const span = new EventSpan(
      this.sinks,
      kind,
      id,
      parent?.id ?? (id === COMMAND_SPAN_ID ? 0 : COMMAND_SPAN_ID),
      time,
    );
    for (const sink of this.sinks) sink.spanStart(span, data);
    return span;
  }

  instant<K extends InstantKind>(kind: K, data: Instants[K], parent?: EventSpan): void {
    const time = performance.now();
    for (const sink of this.sinks) sink.instant(kind, data, parent?.id ?? COMMAND_SPAN_ID, time);
  }

  /** Shows a line on the user's stderr, and logs it. */
  print(message: string): void {
    this.instant("ConsoleMessage", { message });
  }

  /** Like `print`, however quiet the console is. */
  announce(message: string): void {
    this.instant("ConsoleMessage", { message, always_shown: true });
  }

  warn(diagnostic: Diagnostic): void {
    this.show({ ...diagnostic, severity: "warning" });
  }

  /** Shows an error now and makes the command fail in the end. The same error is shown only once. */
  report(error: unknown): void {
    if (error instanceof AggregateError) {
      for (const each of error.errors) this.report(each);
      return;
    }
    const { diagnostic, exitCode } = explain(error);
    // A failure of bk or of the machine outranks the user's errors, which it may have caused.
    this.exitCode = Math.min(this.exitCode || exitCode, exitCode);
    this.show(diagnostic);
  }

  private show(diagnostic: Diagnostic): void {
    const identity = JSON.stringify(diagnostic);
    if (this.reported.has(identity)) return;
    this.reported.add(identity);
    this.instant("Diagnostic", diagnostic);
  }
}

function explain(error: unknown): { diagnostic: Diagnostic; exitCode: number } {
  if (error instanceof DiagnosticError) {
    const exitCode = error instanceof EnvironmentError ? ExitCode.infraError : ExitCode.userError;
    return { diagnostic: error.diagnostic, exitCode };
  }
  if (error instanceof Error && "syscall" in error) {
    return { diagnostic: { message: error.message }, exitCode: ExitCode.infraError };
  }
  const detail = error instanceof Error ? error.stack : String(error);
  return { diagnostic: { message: "internal error: this is a bug in bk", detail }, exitCode: ExitCode.unknownFailure };
}

// What `bk profile` records of a command's Starlark.

let count = 0;

export class Profile {
  /** Every evaluation depends on it, so a profiled command finds none that is done already. */
  readonly id = ++count;
  readonly profiler = new Profiler();
  /** The names of the evaluations that it has recorded. */
  readonly evaluations = new Set<string>();
  /** Given a thread's context, names the evaluation if it belongs in the profile. */
  select: (context: unknown) => string | undefined = () => undefined;

  observe<T>(context: unknown, evaluate: () => T): T {
    const name = this.select(context);
    if (name !== undefined) this.evaluations.add(name);
    return this.profiler.observe(name !== undefined, evaluate);
  }
}

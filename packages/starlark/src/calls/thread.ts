// One evaluation: the host's settings for it, its stack of Starlark calls, how it is suspended, and what its loops lock.

import { setImmediate } from "node:timers/promises";
import { getHeapStatistics } from "node:v8";
import { DiagnosticError, describePlace, type StackFrame, TransientUserError } from "@bk/diagnostics";
import { fail, StarlarkError } from "../errors.ts";
import { DEFAULT_CALL_DEPTH, MAX_CALL_DEPTH, meter, STEPS_BETWEEN_POLLS, work } from "../limits.ts";
import { CallSite } from "../syntax/locate.ts";
import type { Source } from "../syntax/source.ts";
import type { Mutable, Value } from "../values/object.ts";

const MAX_HEAP_SHARE = 0.85;
/** How long suspendable code keeps the event loop to itself. */
const TURN_MS = 10;

export interface ThreadOptions {
  /** Whatever the host's builtins need; see `Thread.contextAs`. */
  readonly context?: unknown;
  /** Receives what `print` prints, without a final newline. By default it goes to stderr. */
  readonly print?: (text: string, thread: Thread) => void;
  /** Called every few milliseconds of evaluation. It cancels by throwing, and its exception passes unchanged. */
  readonly poll?: () => void;
  /** How many bytes the heap may grow by. Evaluation also stops before the process would run out. */
  readonly memoryLimit?: number;
  readonly maxCallDepth?: number;
}

export class Thread {
  readonly context: unknown;
  /** How many frames belong to evaluations that enclose this one. */
  private base = 0;
  private lowestHeap = Infinity;

  constructor(private readonly options: ThreadOptions = {}) {
    this.context = options.context;
  }

  /** The context if it is a `kind`; otherwise fails with `message`, such as "`glob` is only for BUCK files". */
  contextAs<T>(kind: abstract new (...args: never[]) => T, message: string): T {
    return this.context instanceof kind ? this.context : fail(message);
  }

  /** Runs `body`, in which `call` may be used. An error that leaves it has its place and stack. */
  run<T>(body: () => T): T {
    const { thread, depth, site, maxDepth } = state;
    const lockCount = locks.count;
    if (thread !== this) {
      this.base = depth;
      state.thread = meter.thread = this;
      state.maxDepth = Math.min(MAX_CALL_DEPTH, depth + (this.options.maxCallDepth ?? DEFAULT_CALL_DEPTH));
    }
    try {
      return body();
    } catch (error) {
      throw this.locate(error);
    } finally {
      state.thread = meter.thread = thread;
      state.depth = depth;
      state.site = site;
      state.maxDepth = maxDepth;
      unlockTo(lockCount);
    }
  }

  /** Drives `steps`, such as those of `callSuspending`. Other threads run whenever it waits. */
  async runSuspending<T>(steps: Steps<T>): Promise<T> {
    let frames: CallSite[] = [];
    let resume = (): ReturnType<Steps<T>["next"]> => steps.next();
    let turnStart = performance.now();
    for (;;) {
      const step = this.run(() => {
        for (const { source, site } of frames) {
          sites[state.depth] = state.site;
          sources[++state.depth] = source;
          state.site = site;
        }
        const reached = resume();
        frames = this.callSites();
        return reached;
      });
      if (step.done) return step.value;
      meter.turn = STEPS_BETWEEN_POLLS;
      try {
        const value = await step.value;
        if (performance.now() - turnStart > TURN_MS) {
          await setImmediate();
          this.poll();
          turnStart = performance.now();
        }
        resume = () => steps.next(value);
      } catch (error) {
        const waiter = frames.at(-1);
        // The error's own stack is that of another evaluation, which does not lead here.
        const isForeign = error instanceof DiagnosticError && error.diagnostic.stack && waiter;
        resume = () => steps.throw(isForeign ? error.within(`needed at ${describePlace(waiter.place())}`) : error);
      }
    }
  }

  print(text: string): void {
    if (this.options.print) this.options.print(text, this);
    else process.stderr.write(`${text}\n`);
  }

  /** How many Starlark frames are active; the top level of a file is one. */
  get depth(): number {
    return state.depth - this.base;
  }

  /** The call of the running builtin. Cheap to take and to keep. */
  callSite(): CallSite | undefined {
    return this.depth > 0 ? siteAt(state.depth) : undefined;
  }

  /** The call in the first frame, such as the line of a BUCK file that called a macro. Cheap to take and to keep. */
  outermostCallSite(): CallSite | undefined {
    return this.depth > 0 ? siteAt(this.base + 1) : undefined;
  }

  /** Outermost first. Cheap to take and to keep. */
  callSites(): CallSite[] {
    return Array.from({ length: this.depth }, (_, at) => siteAt(this.base + 1 + at));
  }

  /** Outermost first. It parses the files again, so it is for errors and `call_stack()`. */
  stack(): StackFrame[] {
    return this.callSites().map((site) => ({ name: site.functionName, place: site.place() }));
  }

  /** Gives the host its chance to cancel, and enforces the memory limit. */
  poll(): void {
    this.options.poll?.();
    const { used_heap_size: used, heap_size_limit: available } = getHeapStatistics();
    this.lowestHeap = Math.min(this.lowestHeap, used);
    const limit = this.options.memoryLimit ?? Infinity;
    // Both checks depend on what else is in the heap, so the errors are transient.
    if (used - this.lowestHeap > limit)
      throw new TransientUserError(`evaluation needs more than its limit of ${limit} bytes of memory`);
    if (used > available * MAX_HEAP_SHARE) throw new TransientUserError("evaluation ran out of memory");
  }

  private locate(thrown: unknown): unknown {
    const error = thrown instanceof RangeError ? (explainExhaustion(thrown) ?? thrown) : thrown;
    if (!(error instanceof DiagnosticError) || error.diagnostic.stack || this.depth === 0) return error;
    const stack = this.stack();
    return error.with({ stack, place: error.diagnostic.place ?? stack[stack.length - 1].place });
  }
}

/** V8's own limits, where a program reaches one before ours. */
function explainExhaustion({ message }: RangeError): StarlarkError | undefined {
  if (message.includes("call stack")) return new StarlarkError("calls or values are nested too deeply");
  const isSize = /Invalid (string|array) length|BigInt|maximum size/.test(message);
  return isSize ? new StarlarkError("the result is too large") : undefined;
}

/**
 * One stack serves all threads, since a suspended one takes its frames along.
 * Starlark cannot catch an error, so frames are popped
 * only on return, and `Thread.run` finds them as they were when the error was thrown.
 */
export const state = {
  thread: new Thread(),
  depth: 0,
  maxDepth: DEFAULT_CALL_DEPTH,
  /** The offset in its source of the operation that the innermost frame last started. */
  site: 0,
};
meter.thread = state.thread;

/** For each outer frame, the site of the call in progress. */
const sites: number[] = new Array(MAX_CALL_DEPTH + 2).fill(0);
const sources: Source[] = new Array(MAX_CALL_DEPTH + 2).fill(undefined);

function siteAt(depth: number): CallSite {
  return new CallSite(sources[depth], depth === state.depth ? state.site : sites[depth]);
}

/** Records where the current frame is, before something that may fail. */
export function at(site: number): void {
  state.site = site;
}

/** Pushes a frame for code in `source`, called from `site`. */
export function enter(site: number, source: Source): void {
  const depth = state.depth;
  if (depth >= state.maxDepth) failTooDeep(site);
  step(site);
  sites[depth] = site;
  sources[depth + 1] = source;
  state.depth = depth + 1;
}

function failTooDeep(site: number): never {
  at(site);
  return fail(`calls are nested more than ${state.thread.depth} deep`, {
    remedy: "look for a recursion that never ends",
  });
}

/** Pops the frame that was called from `site`. */
export function leave(site: number): void {
  state.depth--;
  state.site = site;
}

/** Pops a frame without knowing its call. */
export function returnToCaller(): void {
  leave(sites[state.depth - 1]);
}

/** Counts a step. Shared by all loops and calls, since V8 deoptimizes code on reaching a call that has never run. */
export function step(site: number): void {
  if (--meter.fuel < 0) refuel(site);
}

function refuel(site: number): void {
  at(site);
  work(0);
}

// Evaluation that can be suspended: a generator that yields what it waits for. `Thread.runSuspending` drives it.

/** It yields a promise to get its result, or nothing to give other work a turn. */
export type Steps<T = Value> = Generator<Promise<unknown> | undefined, T, unknown>;

const STEPS_PROTOTYPE: object = Object.getPrototypeOf(function* () {}).prototype;

export function isSteps(value: unknown): value is Steps {
  return Object.prototype.isPrototypeOf.call(STEPS_PROTOTYPE, value as object);
}

/** `yield* waitFor(x)` is the `await x` of steps. It suspends only for a promise. */
export function* waitFor<T>(pending: T | Promise<T>): Steps<T> {
  return pending instanceof Promise ? ((yield pending) as T) : pending;
}

// The collections that running loops visit, which cannot change meanwhile.
//
// They form a stack, which `Thread.run` unwinds after an error: V8 optimizes much less inside `try … finally`.
// A suspended loop outlives its place in that stack, so suspendable code counts `loops` by itself.

const locked: (Mutable | undefined)[] = [];

export const locks = { count: 0 };

export function lock(collection: Mutable): void {
  collection.loops++;
  locked[locks.count++] = collection;
}

/** Releases all that were locked since there were `count`. */
export function unlockTo(count: number): void {
  while (locks.count > count) {
    (locked[--locks.count] as Mutable).loops--;
    locked[locks.count] = undefined;
  }
}

// Counts and times calls, in a tree of the stacks that led to them.

/** Equal frames are the same object, within one profiler. */
export interface Frame {
  readonly name: string;
  /** `file:line` for a function written in Starlark, and `file` for a file's top level. */
  readonly place: string | undefined;
}

export class CallTree {
  readonly callees = new Map<Frame, CallTree>();
  calls = 0;
  /** With its callees. */
  milliseconds = 0;

  get ownMilliseconds(): number {
    let own = this.milliseconds;
    for (const callee of this.callees.values()) own -= callee.milliseconds;
    return Math.max(0, own);
  }
}

/** It sees only the code of modules that ran with it in their `Environment`. Other code has no trace of it. */
export class Profiler {
  readonly root = new CallTree();
  /** `undefined` while nothing is recorded. */
  private current: CallTree | undefined = undefined;
  private readonly frames = new Map<string, Frame>();

  /** Runs one evaluation, and adds its calls to the root if it is `wanted`. */
  observe<T>(wanted: boolean, evaluate: () => T): T {
    const outer = this.current;
    this.current = wanted ? this.root : undefined;
    try {
      return evaluate();
    } finally {
      this.current = outer;
    }
  }

  frame(name: string, place?: string): Frame {
    const key = `${name}\0${place}`;
    const frame = this.frames.get(key) ?? { name, place };
    this.frames.set(key, frame);
    return frame;
  }

  /** `code`, with each call counted as one of `frame`. */
  timed<Self, Args extends unknown[], Result>(
    frame: Frame,
    code: (this: Self, ...args: Args) => Result,
  ): (this: Self, ...args: Args) => Result {
    const profiler = this;
    return function (...args) {
      const caller = profiler.current;
      if (caller === undefined) return code.apply(this, args);
      let callee = caller.callees.get(frame);
      if (callee === undefined) {
        callee = new CallTree();
        caller.callees.set(frame, callee);
      }
      profiler.current = callee;
      const start = performance.now();
      try {
        return code.apply(this, args);
      } finally {
        const elapsed = performance.now() - start;
        callee.milliseconds += elapsed;
        callee.calls++;
        if (caller === profiler.root) caller.milliseconds += elapsed;
        profiler.current = caller;
      }
    };
  }
}

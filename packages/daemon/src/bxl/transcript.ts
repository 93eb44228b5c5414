// What a script has told the user. It is kept with the result, so that a script that need not run says it again.

import type { Diagnostic } from "@bk/diagnostics";
import type { ActionInput } from "../analysis/artifact.ts";
import type { Ctx, Invocation } from "../events/invocation.ts";

/** One call of `ctx.output.stream`. */
export interface Stream {
  readonly index: number;
  readonly text: string;
  readonly waitsOn: readonly ActionInput[];
}

const ofFailures = new WeakMap<object, Transcript>();

export class Transcript {
  readonly printed: string[] = [];
  readonly streams: Stream[] = [];
  /** bk's own remarks, such as which targets were skipped. */
  private readonly notes: (string | Diagnostic)[] = [];

  /** The transcript of the script that failed with `error`. */
  static of(error: unknown): Transcript | undefined {
    return error instanceof Error ? ofFailures.get(error) : undefined;
  }

  attachTo(error: Error): Error {
    ofFailures.set(error, this);
    return error;
  }

  /** The same context, except that what is said through it becomes a note. */
  recording(ctx: Ctx): Ctx {
    const note = { value: (said: string | Diagnostic) => this.notes.push(said) };
    return {
      get session(): Invocation {
        return Object.create(ctx.session, { print: note, warn: note });
      },
      computation: undefined,
      get signal(): AbortSignal {
        return ctx.signal;
      },
      onCancel: (listener) => ctx.onCancel(listener),
      get: (node) => ctx.get(node),
      getSync: (node) => ctx.getSync(node),
      unrecorded: (body) => ctx.unrecorded(body),
      getAll: (nodes, options) => ctx.getAll(nodes, options),
      settleAll: (nodes) => ctx.settleAll(nodes),
      inTurn: (step) => ctx.inTurn(step),
    };
  }

  replayNotes(invocation: Invocation): void {
    for (const note of this.notes) {
      if (typeof note === "string") invocation.print(note);
      else invocation.warn(note);
    }
  }
}

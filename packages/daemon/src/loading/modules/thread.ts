// Starlark evaluation inside a node of the graph.

import type { UserError } from "@bk/diagnostics";
import { fail, Thread } from "@bk/starlark";
import type { Ctx } from "../../events/invocation.ts";
import { CancelledError, type Node } from "../../graph/index.ts";
import type { Project } from "../../project/project.ts";
import type { LoadingOptions } from "../options.ts";

export interface ThreadSetup {
  readonly context: unknown;
  readonly options: Node<LoadingOptions>;
  readonly project: Project;
  /** For the source of each module, the cell whose build files it was loaded for. */
  readonly buildCells: WeakMap<object, string>;
  readonly maxCallDepth: number | undefined;
  /** For a second evaluation of the same file, whose messages the user has seen. */
  readonly quiet?: boolean;
}

/** How many evaluations are on the stack. It is shared with the socket thread, which may end the process during one. */
export const runningEvaluations = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

/** For work that blocks the event loop. */
export function stopIfCancelled(ctx: Ctx): void {
  ctx.session.poll();
  if (ctx.signal.aborted) throw new CancelledError();
}

/** Runs work on Starlark values that calls no Starlark code. */
export function cancellably<T>(ctx: Ctx, work: () => T): T {
  return new Thread({ poll: () => stopIfCancelled(ctx) }).run(work);
}

export class BuildThread extends Thread {
  constructor(
    readonly ctx: Ctx,
    private readonly setup: ThreadSetup,
  ) {
    super(setup);
  }

  static of(thread: Thread): BuildThread {
    return thread instanceof BuildThread ? thread : fail("this function needs a project");
  }

  override run<T>(body: () => T): T {
    const { profile } = this.ctx.session;
    runningEvaluations[0]++;
    try {
      return profile ? profile.observe(this.context, () => super.run(body)) : super.run(body);
    } finally {
      runningEvaluations[0]--;
    }
  }

  override print(text: string): void {
    if (!this.setup.quiet) this.setup.project.messages.say(this.ctx, text);
  }

  override poll(): void {
    stopIfCancelled(this.ctx);
    super.poll();
  }

  /** Reading them makes the running node depend on them. */
  get loadingOptions(): LoadingOptions {
    return this.ctx.getSync(this.setup.options);
  }

  /** Without `cell`, as in a rule's implementation, it is the cell that the calling module was loaded for. */
  readConfig(section: string, key: string, cell?: string): string | undefined {
    const site = cell === undefined ? this.callSite() : undefined;
    const chosen = cell ?? (site && this.setup.buildCells.get(site.source));
    return chosen === undefined
      ? this.readRootConfig(section, key)
      : this.setup.project.value(this.ctx, chosen, section, key);
  }

  readRootConfig(section: string, key: string): string | undefined {
    return this.setup.project.rootValue(this.ctx, section, key);
  }

  warn({ diagnostic }: UserError): void {
    if (this.setup.quiet) return;
    this.setup.project.messages.say(this.ctx, { ...diagnostic, place: diagnostic.place ?? this.callSite()?.place() });
  }

  /** Throws `error`, unless `BUCK2_HARD_ERROR` turns its category into a warning. */
  softError(category: string, error: UserError, { quiet = false } = {}): void {
    const { hardErrors } = this.loadingOptions;
    if (hardErrors === "all" || hardErrors.includes(category)) throw error;
    if (!quiet) this.warn(error);
  }
}

// Starlark evaluation inside a node of the graph.

import type { UserError } from "@bk/diagnostics";
import { fail, Thread } from "@bk/starlark";
import type { Ctx } from "../events/invocation.ts";
import { CancelledError, type Node } from "../graph/index.ts";
import type { LoadingOptions } from "./options.ts";

export interface ThreadSetup {
  readonly context: unknown;
  readonly options: Node<LoadingOptions>;
  readonly maxCallDepth: number | undefined;
  /** For a second evaluation of the same file, whose messages the user has seen. */
  readonly quiet?: boolean;
}

export class BuildThread extends Thread {
  constructor(
    readonly ctx: Ctx,
    private readonly setup: ThreadSetup,
  ) {
    super({
      context: setup.context,
      maxCallDepth: setup.maxCallDepth,
      print: (text) => setup.quiet || ctx.session.print(text),
      poll() {
        ctx.session.poll();
        if (ctx.signal.aborted) throw new CancelledError();
      },
    });
  }

  static of(thread: Thread): BuildThread {
    return thread instanceof BuildThread ? thread : fail("this function needs a project");
  }

  /** Reading them makes the running node depend on them. */
  get loadingOptions(): LoadingOptions {
    return this.ctx.getSync(this.setup.options);
  }

  warn({ diagnostic }: UserError): void {
    if (!this.setup.quiet)
      this.ctx.session.warn({ ...diagnostic, place: diagnostic.place ?? this.callSite()?.place() });
  }

  /** Throws `error`, unless `BUCK2_HARD_ERROR` turns its category into a warning. */
  softError(category: string, error: UserError, { quiet = false } = {}): void {
    const { hardErrors } = this.loadingOptions;
    if (hardErrors === "all" || hardErrors.includes(category)) throw error;
    if (!quiet) this.warn(error);
  }
}

// Decides which other systems hear of a command. The client tells them, from the log.

import { type CommonOptions, collectorUrl, type Reporting } from "@bk/protocol";
import type { Ctx, Invocation } from "../events/invocation.ts";
import type { Project } from "../project/project.ts";

export class Audience {
  private sendsTrace = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly options: CommonOptions,
  ) {}

  /** Throws for a mistake in the flag. */
  readFlags(): void {
    if (this.options.otlp !== undefined) collectorUrl(this.options.otlp);
    this.sendsTrace = this.options.otlp !== undefined;
  }

  /** The variables are often set for other programs, so they count only if the config says so. */
  readConfig(project: Project, ctx: Ctx): void {
    const { env } = this.invocation;
    const isAllowed = project.rootBoolean(ctx, "bk", "otlp");
    const isOff = env.OTEL_SDK_DISABLED?.toLowerCase() === "true" || env.OTEL_TRACES_EXPORTER === "none";
    const isNamed = Boolean(env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || env.OTEL_EXPORTER_OTLP_ENDPOINT);
    if (isAllowed && isNamed && !isOff) this.sendsTrace = true;
  }

  reporting(log: string | undefined, hasSucceeded: boolean): Reporting | undefined {
    const { env, execution, nesting } = this.invocation;
    const part = execution.runsActions ? "summary" : hasSucceeded ? undefined : "errors";
    // A command that an action runs is reported as a part of that action.
    const toGitHub = env.GITHUB_ACTIONS === "true" && !nesting ? part : undefined;
    return log !== undefined && (toGitHub || this.sendsTrace)
      ? { log, toGitHub, sendsTrace: this.sendsTrace }
      : undefined;
  }
}

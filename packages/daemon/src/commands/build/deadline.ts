// `--overall-timeout`: stops a build's work, and leaves the command time to say what was finished.

import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { CancelledError } from "../../graph/index.ts";
import { parseDuration } from "../shared/duration.ts";
import { BuildTimeout } from "./results.ts";

/** Node's timers take no more than this, which is 24 days. */
const LONGEST_MS = 2 ** 31 - 1;

export interface Deadline {
  /** As the user wrote it. */
  readonly text: string;
  readonly milliseconds: number;
}

export function parseDeadline(text: string): Deadline {
  return { text, milliseconds: Math.min(parseDuration("--overall-timeout", text), LONGEST_MS) };
}

/** Runs `body` in a context of its own, whose unfinished work is cancelled when it ends or the time is up. */
export async function withinDeadline(
  graph: BuildGraph,
  ctx: Ctx,
  deadline: Deadline | undefined,
  body: (ctx: Ctx) => Promise<void>,
): Promise<BuildTimeout | undefined> {
  if (!deadline) return graph.read(ctx.session, ctx.signal, body).then(() => undefined);
  const expiry = new AbortController();
  const timer = setTimeout(() => expiry.abort(), deadline.milliseconds);
  try {
    await graph.read(ctx.session, AbortSignal.any([ctx.signal, expiry.signal]), body);
    return undefined;
  } catch (error) {
    if (!(error instanceof CancelledError) || ctx.signal.aborted) throw error;
    return new BuildTimeout(`the build timed out after ${deadline.text}`);
  } finally {
    clearTimeout(timer);
  }
}

// `--overall-timeout`: stops a build's work, and leaves the command time to say what was finished.

import { UserError } from "@bk/diagnostics";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { CancelledError } from "../../graph/index.ts";
import { BuildTimeout } from "./results.ts";

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msec|millis)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];
/** Node's timers take no more than this, which is 24 days. */
const LONGEST_MS = 2 ** 31 - 1;

export interface Deadline {
  /** As the user wrote it. */
  readonly text: string;
  readonly milliseconds: number;
}

export function parseDeadline(text: string): Deadline {
  let milliseconds = 0;
  const rest = text.replace(/(\d+(?:\.\d+)?) *([a-z]+) */gy, (part, count: string, unit: string) => {
    const size = UNITS.find(([spelling]) => spelling.test(unit))?.[1];
    milliseconds += Number(count) * (size ?? 0);
    return size ? "" : part;
  });
  if (rest === "" && text !== "") return { text, milliseconds: Math.min(milliseconds, LONGEST_MS) };
  throw new UserError(`--overall-timeout needs a duration, not \`${text}\``, {
    remedy: "write numbers with the units ms, s, m, h or d, such as `90s` or `1h30m`",
  });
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

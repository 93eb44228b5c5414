// Lengths of time as users write them.

import { UserError } from "@bk/diagnostics";

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msec|millis)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** In milliseconds. */
export function parseDuration(flag: string, text: string): number {
  let milliseconds = 0;
  const rest = text.replace(/(\d+(?:\.\d+)?) *([a-z]+) */gy, (part, count: string, unit: string) => {
    const size = UNITS.find(([spelling]) => spelling.test(unit))?.[1];
    milliseconds += Number(count) * (size ?? 0);
    return size ? "" : part;
  });
  if (rest === "" && text !== "") return milliseconds;
  throw new UserError(`${flag} needs a duration, not \`${text}\``, {
    remedy: "write numbers with the units ms, s, m, h, d or w, such as `90s` or `1h30m`",
  });
}

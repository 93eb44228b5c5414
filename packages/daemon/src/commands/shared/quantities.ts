// Lengths of time and sizes as users write them, such as `1h30m` and `20GiB`.

import { UserError } from "@bk/diagnostics";
import type { BuckConfig } from "../../project/config/buckconfig.ts";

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

// `[bk] cache_size`.

const DEFAULT_LIMIT = "10GiB";
const SIZE = /^(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?$/i;

/** In bytes. */
export function cacheLimit(config: BuckConfig): number {
  const size = SIZE.exec(config.get("bk", "cache_size") || DEFAULT_LIMIT);
  if (!size) {
    throw config.invalid("bk", "cache_size", "but must be a size", "write it as `500MB` or `20GiB`");
  }
  const [, count, prefix = " ", isBinary] = size;
  return Math.floor(Number(count) * (isBinary ? 1024 : 1000) ** " kmgt".indexOf(prefix.toLowerCase()));
}

// `[bk] cache_size`.

import type { BuckConfig } from "../../project/config/buckconfig.ts";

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

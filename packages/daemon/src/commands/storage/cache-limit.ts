// `[bk] cache_size`.

import type { Ctx } from "../../events/invocation.ts";
import type { Project } from "../../project/project.ts";

const DEFAULT_LIMIT = "10GiB";
const SIZE = /^(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?$/i;

/** In bytes. */
export function cacheLimit(ctx: Ctx, project: Project): number {
  const size = SIZE.exec(project.rootValue(ctx, "bk", "cache_size") || DEFAULT_LIMIT);
  if (!size) {
    throw project.invalidRootValue(ctx, "bk", "cache_size", "but must be a size", "write it as `500MB` or `20GiB`");
  }
  const [, count, prefix = " ", isBinary] = size;
  return Math.floor(Number(count) * (isBinary ? 1024 : 1000) ** " kmgt".indexOf(prefix.toLowerCase()));
}

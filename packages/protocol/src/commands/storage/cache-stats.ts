// The arguments of `bk cache stats`.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags } from "../../flags.ts";

export const cacheStats = defineCommand({
  name: "cache stats",
  summary: "Show where the cache is, what it holds, and its limit",
  flags: { json: flag.boolean({ help: "Print JSON, with sizes in bytes" }), ...commonFlags },
});

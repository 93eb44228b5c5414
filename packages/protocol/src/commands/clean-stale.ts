// The arguments of `bk clean --stale`, which the client hands to the daemon. Any other `bk clean` it does itself.

import { defineCommand, flag } from "../declaration.ts";
import { commonFlags } from "../flags.ts";

export const cleanStale = defineCommand({
  name: "clean",
  summary: "Delete the outputs that have not been needed for some time",
  flags: {
    stale: flag.string({
      value: "DURATION",
      implied: "1w",
      help: "Keep the daemon, and delete only outputs that no build has needed for this long (a week by default)",
    }),
    dryRun: flag.boolean({ help: "Only list what would be deleted" }),
    ...commonFlags,
  },
});

// The arguments of `bk complete`.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags } from "../../flags.ts";

export const complete = defineCommand({
  name: "complete",
  summary: "List the ways to go on with a target's name, for shells and editors",
  flags: { target: flag.string({ value: "TEXT", help: "What has been typed, such as //app:se" }), ...commonFlags },
});

// `bk project lookup`.

import { defineLocalCommand } from "./local-command.ts";

export const projectLookupCommand = defineLocalCommand(
  {
    name: "project lookup",
    summary: "Print where a target is in the IntelliJ project",
    positionals: { usage: "TARGET", help: "A label, such as //app:server or :server", min: 1, max: 1 },
    flags: {},
  },
  async ({ args }) => (await import("./project-lookup.lazy.ts")).lookUp(args[0]),
);

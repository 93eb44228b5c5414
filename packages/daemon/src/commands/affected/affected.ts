// `--affected REV`: a step before `build`, `test` and `targets` that leaves only some of their targets.

import type { OptionsOf } from "@bk/protocol";
import type { targetsCommand } from "@bk/protocol/commands/targets.ts";
import type { test } from "@bk/protocol/commands/test.ts";
import type { Handler } from "../command.ts";
import { outputStyle } from "../shared/printing.ts";
import { withOwners } from "../test/selection.ts";
import type { AffectedRequest, Use } from "./narrow.ts";

/** The handler gets labels in place of its patterns, and none if nothing is affected. */
export function withAffected(handler: Handler): Handler {
  return {
    ...handler,
    run: async (options, command) => {
      const request = options as typeof options & AffectedRequest;
      if (request.affected === undefined) return handler.run(options, command);
      const { narrow } = await import("./narrow.ts");
      const { name } = handler.declaration;
      // No patterns would otherwise pass for a change that affects nothing.
      const words = request.args.length > 0 ? request.args : ["//..."];
      const patterns = name === "test" ? await withOwners(words, command) : words;
      const args = await narrow(command, request.affected, { ...request, args: patterns }, useOf(name, options));
      const narrowed: typeof request = {
        ...request,
        args,
        targetUniverse: args.length > 0 ? request.targetUniverse : [],
      };
      return handler.run(narrowed, command);
    },
  };
}

function useOf(command: string, options: object): Use {
  return {
    configures: command !== "targets" || outputStyle(options as OptionsOf<typeof targetsCommand>) !== undefined,
    followsTests: command === "test" && !(options as OptionsOf<typeof test>).ignoreTestsAttribute,
  };
}

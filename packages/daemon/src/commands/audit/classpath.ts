// `bk audit classpath`.

import { auditClasspath } from "@bk/protocol/commands/audit/targets.ts";
import { CommandLine } from "../../analysis/args/command-line.ts";
import { lowerArg } from "../../analysis/args/lower.ts";
import { templatePlaceholderInfo } from "../../analysis/providers/standard.ts";
import { writeJson } from "../../loading/json.ts";
import { sortedByKey } from "../../loading/starlark-json.ts";
import { defineHandler } from "../command.ts";
import { analysedTargets } from "../shared/configured-targets.ts";
import { writeAll } from "../shared/write-all.ts";

export const auditClasspathHandler = defineHandler(auditClasspath, async (options, context) => {
  const paths = context.workspace.executor.paths(context.ctx);
  const classpaths = [...(await analysedTargets(options, context))].map(([label, providers]): [string, string[]] => {
    const value = providers.get(templatePlaceholderInfo)?.field("keyed_variables").get("classpath");
    const words = value ? new CommandLine(paths).add(lowerArg(value)).args : [];
    return [`${label.unconfigured}`, words.flatMap((word) => word.split(":")).filter(Boolean)];
  });
  if (options.json) context.stdout.write(`${writeJson(sortedByKey(classpaths), "")}\n`);
  else await writeAll(context.stdout, new Set(classpaths.flatMap(([, jars]) => jars.map((jar) => `${jar}\n`))));
});

// `bk audit configurations`.

import { didYouMean, UserError } from "@bk/diagnostics";
import { auditConfigurations } from "@bk/protocol/commands/audit/project.ts";
import { Configuration } from "../../configuration/configuration.ts";
import { compareText } from "../../project/paths.ts";
import { defineHandler } from "../command.ts";

const VALUE_WIDTH = 59;

export const auditConfigurationsHandler = defineHandler(auditConfigurations, async ({ args }, { stdout }) => {
  const known = [...Configuration.all()].filter(({ isBound }) => isBound).sort((a, b) => compareText(a.text, b.text));
  for (const configuration of args.length === 0 ? known : args.map((text) => find(text, known))) {
    stdout.write(`${configuration}:\n`);
    for (const { setting, value } of configuration.constraints.values()) {
      stdout.write(`  ${`${value}`.padEnd(VALUE_WIDTH)} (${setting})\n`);
    }
  }
});

function find(text: string, known: readonly Configuration[]): Configuration {
  const found = Configuration.find(text);
  if (found) return found;
  const sameName = known.find(({ name }) => name === text);
  const remedy = sameName ? `did you mean \`${sameName}\`?` : didYouMean(text, known.map(String));
  throw new UserError(`this daemon has not made the configuration \`${text}\``, {
    remedy: remedy ?? "run the build or the cquery that uses it first",
  });
}

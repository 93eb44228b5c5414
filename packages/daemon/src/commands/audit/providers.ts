// `bk audit providers`.

import { didYouMean, UserError } from "@bk/diagnostics";
import { auditProviders } from "@bk/protocol/commands/audit/targets.ts";
import { prettyRepr, type Value } from "@bk/starlark";
import { withValuesOf } from "../../configuration/blame.ts";
import { indent } from "../../query/printing/indent.ts";
import { defineHandler } from "../command.ts";
import { analysedTargets } from "../shared/configured-targets.ts";

export const auditProvidersHandler = defineHandler(auditProviders, async (options, context) => {
  const { ctx, workspace, stdout, invocation } = context;
  for (const [label, collection] of await analysedTargets(options, context)) {
    const show = (text: string): void => stdout.write(`${label.shown}:\n${indent(text, "  ")}\n`);
    const print = (values: readonly Value[]): Promise<string> =>
      withValuesOf(ctx, workspace.loader, label.target, "while printing the providers of", () =>
        values.map(prettyRepr).join(",\n"),
      );
    const names = collection.providers.map(({ provider }) => provider.name);
    if (options.quiet) stdout.write(`${label.shown}\n`);
    else if (options.list) show(bullets(names.toSorted()));
    else if (options.provider.length === 0) show(await print([collection]));
    else {
      const chosen = collection.providers.filter(({ provider }) => options.provider.includes(provider.name));
      if (chosen.length > 0) show(`${await print(chosen)}\n`);
      for (const name of options.provider.filter((each) => !names.includes(each))) {
        const remedy = didYouMean(name, names) ?? collection.inventory();
        invocation.report(new UserError(`${label} has no provider \`${name}\``, { remedy }));
      }
    }
    await stdout.drained();
  }
});

function bullets(names: readonly string[]): string {
  return names.map((name) => `- ${name}`).join("\n");
}

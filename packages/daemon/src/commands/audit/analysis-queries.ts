// `bk audit analysis-queries`.

import { auditAnalysisQueries } from "@bk/protocol/commands/audit/targets.ts";
import { repr } from "@bk/starlark";
import type { QueryAttr } from "../../loading/attrs/values.ts";
import { evaluateAttributeQuery } from "../../query/environments/attribute.ts";
import { defineHandler } from "../command.ts";
import { configuredTargets } from "../shared/configured-targets.ts";

export const auditAnalysisQueriesHandler = defineHandler(auditAnalysisQueries, async (options, context) => {
  const { workspace, ctx, stdout } = context;
  for (const { node: named } of await configuredTargets(options, context)) {
    const node = named.forward ? await workspace.configurator.require(ctx, named.forward) : named;
    const queries = new Map<string, QueryAttr>();
    node.visit({ query: (attr) => queries.set(attr.query, attr) });
    stdout.write(`${node.label.target}:\n`);
    for (const [text, attr] of queries) {
      stdout.write(`  ${text}\n`);
      for (const label of await evaluateAttributeQuery(workspace, ctx, node, attr)) {
        stdout.write(`    ${label.target}\n`);
        if (!options.includeOutputs) continue;
        const { defaultInfo } = await workspace.analyzer.providers(ctx, label.providers());
        stdout.write(`        ${repr(defaultInfo.field("default_outputs"))}\n`);
      }
    }
  }
});

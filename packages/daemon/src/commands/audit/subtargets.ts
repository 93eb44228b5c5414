// `bk audit subtargets`.

import { auditSubtargets } from "@bk/protocol/commands/audit/targets.ts";
import { checkUnfoldedSize } from "@bk/starlark";
import { withValuesOf } from "../../configuration/blame.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { writeJson } from "../../loading/json.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import { sortedByKey } from "../../loading/starlark-json.ts";
import { defineHandler } from "../command.ts";
import { analysedTargets } from "../shared/configured-targets.ts";
import { writeAll } from "../shared/write-all.ts";

const MAX_LISTED = 2 ** 20;

interface Tree extends ReadonlyMap<string, Tree> {}

export const auditSubtargetsHandler = defineHandler(auditSubtargets, async (options, context) => {
  const depth = options.shallow ? 1 : Infinity;
  const targets = [...(await analysedTargets(options, context))];
  for (const [{ target }, providers] of options.shallow ? [] : targets) {
    await withValuesOf(context.ctx, context.workspace.loader, target, "while listing the sub-targets of", () =>
      checkUnfoldedSize([providers], ({ defaultInfo }) => defaultInfo.field("sub_targets").values(), MAX_LISTED),
    );
  }
  if (options.json) {
    const trees = sortedByKey(targets.map(([label, providers]) => [label.shown, treeOf(providers, depth)]));
    context.stdout.write(`${writeJson(trees, "")}\n`);
  } else {
    for (const [label, providers] of targets) await writeAll(context.stdout, linesOf(label, treeOf(providers, depth)));
  }
});

function treeOf(providers: ProviderCollection, depth: number): Tree {
  const entries = depth === 0 ? [] : providers.defaultInfo.field("sub_targets").entries();
  return new Map(entries.map(([name, inner]) => [name, treeOf(inner, depth - 1)]));
}

function* linesOf({ target, unconfigured }: ConfiguredProvidersLabel, tree: Tree): Generator<string> {
  for (const [name, inner] of tree) {
    const label = target.providers([...unconfigured.subTargets, name]);
    yield `${label.shown}\n`;
    yield* linesOf(label, inner);
  }
}

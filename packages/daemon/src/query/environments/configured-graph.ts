// The configured graph, as cquery and the queries in attributes see it.

import type { Configurator } from "../../configuration/configurator.ts";
import { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import type { Outcome } from "../../graph/index.ts";
import { AttrIndex } from "../../loading/attrs/attribute.ts";
import type { Json } from "../../loading/json.ts";
import type { RuleKind } from "../../loading/targets/rule.ts";
import { type Extensions, loadAll, type NodeView, type QueryGraph } from "../environment.ts";
import { targetSet } from "../sets.ts";
import { labelsIn, targetView } from "./target-view.ts";

const SPECIAL_ATTRIBUTES = new Map<string, (node: ConfiguredNode) => Json | undefined>([
  ["buck.type", kindOf],
  ["buck.deps", (node) => node.allDeps().map((dep) => dep.providers().shown)],
  ["buck.package", ({ target }) => `${target.label.pkg}:${target.buildFile}`],
  ["buck.oncall", ({ target }) => target.oncall ?? null],
  ["buck.target_configuration", ({ label }) => label.configuration.text],
  ["buck.execution_platform", ({ execution }) => execution.platform?.id ?? "<NONE>"],
  [
    "buck.plugins",
    ({ plugins }) => new Map([...plugins].map(([kind, all]) => [kind.name, [...all.keys()].map(String)])),
  ],
  ["actual", ({ forward }) => forward?.toString()],
]);

/** The node that stands for a target before its incoming transition has `actual` instead of its rule's attributes. */
export const configuredView: NodeView<ConfiguredNode> = {
  ...targetView<ConfiguredNode>({
    declarationOf: ({ target }) => target,
    kind: kindOf,
    special: SPECIAL_ATTRIBUTES,
    valueAt: (node, index) => (node.forward ? undefined : node.valueAt(index)),
  }),
  showDep: (node) => (dep) => node.showDep(dep),
};

export type ConfiguredGraph = QueryGraph<ConfiguredNode> & Pick<Extensions<ConfiguredNode>, "tests">;

export function configuredGraph(ctx: Ctx, configurator: Configurator): ConfiguredGraph {
  const depsOfKind = async (node: ConfiguredNode, kind: RuleKind): Promise<ConfiguredLabel[]> => {
    const deps = await loadAll(graph, node.deps);
    return deps.filter(({ target }) => target.rule.kind === kind).map(({ label }) => label);
  };
  const graph: ConfiguredGraph = {
    async load(labels) {
      const outcomes = await ctx.settleAll(labels.map((label) => configurator.node(label)));
      return outcomes.map((outcome): Outcome<ConfiguredNode> => {
        if (!outcome.ok) return outcome;
        const { value } = outcome;
        return value.compatible ? { ok: true, value } : { ok: false, error: value.toError() };
      });
    },
    deps(node, kind) {
      if (kind === "all") return node.allDeps();
      if (kind === "exec") return node.execDeps;
      if (kind === "toolchain") return node.toolchainDeps;
      return depsOfKind(node, kind === "target" ? "normal" : "configuration");
    },
    async tests(targets) {
      const labels = [...targets.values()].flatMap((node) => (node.forward ? [] : testsOf(node)));
      const tests = await ctx.getAll(labels.map((label) => configurator.node(label)));
      return targetSet(tests.filter((test) => test.compatible));
    },
  };
  return graph;
}

function kindOf({ forward, target }: ConfiguredNode): string {
  return forward ? "forward" : target.rule.name;
}

function testsOf(node: ConfiguredNode): ConfiguredLabel[] {
  return labelsIn(node.valueAt(AttrIndex.tests)).map((test) => ConfiguredLabel.of(test, node.label.configuration));
}

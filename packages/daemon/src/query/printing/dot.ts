// Prints a set of targets, and the edges between its members, for Graphviz.

import { remember } from "../../general/collections.ts";
import { displayAttr } from "../../loading/attrs/format.ts";
import type { NodeView, QueryGraph } from "../environment.ts";
import type { QueryNode, TargetSet } from "../sets.ts";

const NODE_STYLE = 'style=filled,color="#DFECDF"';

interface DotSettings<N extends QueryNode> {
  readonly graph: QueryGraph<N>;
  readonly view: NodeView<N>;
  readonly wanted?: (name: string) => boolean;
}

/** A compact graph numbers its nodes, so that each label is written once. */
export async function dotGraph<N extends QueryNode>(
  targets: TargetSet<N>,
  { graph, view, wanted }: DotSettings<N>,
  compact: boolean,
): Promise<string[]> {
  const ids = new Map<object, string>();
  const idOf = (label: object): string => remember(ids, label, () => (compact ? `${ids.size + 1}` : quote(`${label}`)));
  const lines = ["digraph result_graph {\n"];
  for (const [label, node] of targets) {
    const properties = [NODE_STYLE];
    for (const { name, value } of wanted ? view.attributes(node, wanted) : []) {
      const text = typeof value === "string" ? value : displayAttr(value, view.showDep?.(node));
      properties.push(`${quote(`buck_${name}`)}=${quote(text)}`);
    }
    if (compact) properties.push(`label=${quote(`${label}`)}`);
    lines.push(`  ${idOf(label)} [${properties.join(",")}];\n`);
    for (const dep of await graph.deps(node, "all")) {
      if (targets.has(dep)) lines.push(`  ${idOf(label)} -> ${idOf(dep)};\n`);
    }
  }
  lines.push("}\n");
  return lines;
}

function quote(text: string): string {
  const isPlain = /^[A-Za-z_]\w*$/.test(text) && !/^(node|edge|(di|sub)?graph|strict)$/i.test(text);
  return isPlain ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;
}

// `bk maven tree`.

import type { Client } from "../hooks.ts";
import { readLockedGraph } from "./check.ts";
import type { DependencyGraph } from "./graph.ts";
import type { LockedEdge } from "./lock-file.ts";

export function printTree(client: Client, asDot: boolean): void {
  const graph = readLockedGraph(client);
  for (const line of asDot ? dotLines(graph) : textLines(graph)) client.printLine(line);
}

/** An artifact's dependencies stand once: under its nearest asker. */
function textLines(graph: DependencyGraph): string[] {
  const lines: string[] = [];
  const visit = (edges: readonly LockedEdge[], omitted: readonly string[], indent: string): void => {
    const branch = (index: number): string => indent + (index === edges.length + omitted.length - 1 ? "└─ " : "├─ ");
    for (const [index, edge] of edges.entries()) {
      const { dependencies, omitted: left = [] } = graph.artifact(edge.artifact);
      const isHome = graph.asksFor(edge.artifact)[0].edge === edge;
      const winner = graph.hasLost(edge) && graph.winningAsk(edge.artifact);
      const askedBy = winner ? `, asked for by ${graph.show(winner.asker)}` : "";
      const elsewhere = !isHome && dependencies.length > 0 ? " (*)" : "";
      lines.push(branch(index) + graph.showEdge(edge, askedBy) + elsewhere);
      if (!isHome) continue;
      const leftOut = left.map(({ coordinates, reason }) => `${coordinates} (left out: ${reason})`);
      visit(dependencies, leftOut, indent + (branch(index).endsWith("└─ ") ? "   " : "│  "));
    }
    for (const [index, line] of omitted.entries()) lines.push(branch(edges.length + index) + line);
  };
  for (const { target, dependencies, internal } of graph.lock.libraries) {
    lines.push(internal ? `${target} (internal)` : target);
    visit(dependencies, [], "");
  }
  if (lines.some((line) => line.endsWith(" (*)"))) lines.push("", "(*) Its dependencies are shown elsewhere.");
  return lines;
}

function dotLines(graph: DependencyGraph): string[] {
  const id = (asker: string): string => JSON.stringify(graph.show(asker));
  const edges = graph.keys.flatMap((key) =>
    graph.asksFor(key).map(({ asker, edge }) => {
      const notes = graph.notesOn(edge);
      const label = [`asked for ${edge.relocatedFrom ?? edge.asked}`, ...notes].join("\n");
      const lost = edge.asked === graph.artifact(key).version ? "" : ", color=red";
      const properties = ` [label=${JSON.stringify(label)}${lost}${edge.runtime ? ", style=dashed" : ""}]`;
      return `  ${id(asker)} -> ${id(key)}${notes.length > 0 ? properties : ""};`;
    }),
  );
  const libraries = graph.lock.libraries.map(({ target }) => `  ${id(target)} [style=bold];`);
  return ["digraph maven {", "  rankdir=LR;", "  node [shape=box];", ...libraries, ...edges, "}"];
}

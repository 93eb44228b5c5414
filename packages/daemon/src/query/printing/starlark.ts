// Prints a target as the call of its rule that would declare it.

import { displayAttr, type ShowDep, selectEntries } from "../../loading/attrs/format.ts";
import { type AttrValue, isListAttr, isTagged } from "../../loading/attrs/values.ts";
import { compareText } from "../../project/paths.ts";
import type { NodeView } from "../environment.ts";
import type { QueryNode } from "../sets.ts";
import { indent } from "./indent.ts";

export function starlarkCall<N extends QueryNode>(view: NodeView<N>, node: N): string {
  const showDep = view.showDep?.(node);
  const lines = view
    .explicitAttributes(node)
    .sort((a, b) => Number(b.name === "name") - Number(a.name === "name") || compareText(a.name, b.name))
    .map(({ name, value }) => `${name} = ${layOut(value, showDep)},\n`);
  return `${view.kind(node)}(\n${indent(lines.join(""), "  ")})\n`;
}

function layOut(value: AttrValue, showDep: ShowDep | undefined): string {
  const show = (item: AttrValue): string => layOut(item, showDep);
  if (isListAttr(value)) return bracket("[", value.map(show), "]");
  if (!isTagged(value)) return displayAttr(value, showDep);
  switch (value.kind) {
    case "tuple":
      return value.items.length === 1 ? `( ${show(value.items[0])}, )` : bracket("(", value.items.map(show), ")");
    case "dict": {
      const entries = value.keys.map((key, index) => `${show(key)}: ${show(value.values[index])}`);
      return bracket("{", entries, "}");
    }
    case "select": {
      const entries = selectEntries(value).map(([key, branch]) => `${show(key)}: ${show(branch)}`);
      return bracket("select({", entries, "})");
    }
    case "concat":
      return value.items.map(show).join("+");
    default:
      return displayAttr(value, showDep);
  }
}

function bracket(open: string, items: readonly string[], close: string): string {
  if (items.length === 0) return open + close;
  return items.length === 1 ? `${open} ${items[0]} ${close}` : `${open}\n${indent(items.join(",\n"), "  ")}\n${close}`;
}

// Prints the result of a query, a piece at a time.

import { UserError } from "@bk/diagnostics";
import { Dict, encodeJson, Float, prettyRepr, repr, Sequence, type StarlarkObject, StarlarkSet } from "@bk/starlark";
import { remember } from "../general/collections.ts";
import { attrToJson, displayAttr, type ShowDep, selectEntries } from "../loading/attrs/format.ts";
import { type AttrValue, isListAttr, isTagged } from "../loading/attrs/values.ts";
import { type Json, parseJson, writeJson } from "../loading/json.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import { type CellPath, compareText } from "../project/paths.ts";
import type { NodeView, QueryGraph } from "./environment.ts";
import type { QueryNode, QueryResult, TargetSet } from "./sets.ts";

export type OutputFormat = "list" | "json" | "dot" | "dot_compact" | "starlark";

export interface PrintSettings<N extends QueryNode> {
  readonly graph: QueryGraph<N>;
  readonly view: NodeView<N>;
  readonly format: OutputFormat;
  /** The attributes to print, if any. */
  readonly wanted?: (name: string) => boolean;
  /** Given when call stacks are to be printed. */
  callStack?(node: N): string | Promise<string>;
  /** Given when providers are to be printed. What `show` makes of each target's, in the order of the set. */
  providers?<T>(targets: TargetSet<N>, show: (providers: ProviderCollection) => T): Promise<T[]>;
  pathOf(file: CellPath): string;
}

/** A node with what had to be waited for. */
interface Entry<N> {
  readonly node: N;
  readonly callStack: string | undefined;
  /** As text, unless the format is JSON. */
  readonly providers: Json | undefined;
}

export async function printResult<N extends QueryNode>(
  result: QueryResult<N>,
  settings: PrintSettings<N>,
): Promise<Iterable<string>> {
  const { format, view } = settings;
  if (result.kind === "files") return printFiles(Array.from(result.files.values(), settings.pathOf), settings);
  if (format === "dot" || format === "dot_compact") return dotGraph(result.targets, settings, format === "dot_compact");
  if (format === "json" && !hasDetails(settings)) return [`${writeJson(await resultToJson(result, settings), "")}\n`];
  const entries = await entriesOf(result.targets, settings);
  if (format === "json") return jsonMembers(entries, settings);
  if (format === "list") return entries.map(listEntry);
  return entries.map(({ node, callStack = "" }, index) => {
    return `${index > 0 ? "\n\n" : ""}${indent(callStack, "#  ")}${starlarkCall(view, node)}`;
  });
}

export async function resultToJson<N extends QueryNode>(
  result: QueryResult<N>,
  settings: PrintSettings<N>,
): Promise<Json> {
  if (result.kind === "files") return Array.from(result.files.values(), settings.pathOf);
  if (!hasDetails(settings)) return Array.from(result.targets.keys(), String);
  const entries = await entriesOf(result.targets, settings);
  return new Map(entries.map((entry) => [String(entry.node.label), entryToJson(entry, settings)]));
}

function printFiles<N extends QueryNode>(paths: string[], { format, wanted }: PrintSettings<N>): string[] {
  if (wanted || format === "dot" || format === "dot_compact") {
    throw new UserError(`the query gives files, which have no ${wanted ? "attributes" : "graph"} to print`, {
      remedy: "`owner(…)` gives the targets that use files",
    });
  }
  return format === "json" ? [`${writeJson(paths, "")}\n`] : paths.map((path) => `${path}\n`);
}

function hasDetails<N extends QueryNode>({ wanted, callStack, providers }: PrintSettings<N>): boolean {
  return Boolean(wanted || callStack || providers);
}

async function entriesOf<N extends QueryNode>(targets: TargetSet<N>, settings: PrintSettings<N>): Promise<Entry<N>[]> {
  const providers = await settings.providers?.(targets, settings.format === "json" ? providersToJson : prettyRepr);
  const entries: Entry<N>[] = [];
  for (const node of targets.values()) {
    const callStack = settings.callStack && (await settings.callStack(node));
    entries.push({ node, callStack, providers: providers?.[entries.length] });
  }
  return entries;
}

function listEntry({ node, callStack, providers }: Entry<QueryNode>): string {
  if (callStack === undefined && !providers) return `${node.label}\n`;
  return `${node.label}\n${indent((callStack ?? "") + (providers ?? ""), "  ")}\n`;
}

/** A member at a time: all the attributes of a large graph do not fit in one string. */
function* jsonMembers<N extends QueryNode>(entries: Entry<N>[], settings: PrintSettings<N>): Generator<string> {
  for (const [index, entry] of entries.entries()) {
    const member = `${writeJson(String(entry.node.label))}: ${writeJson(entryToJson(entry, settings), "  ")}`;
    yield `${index === 0 ? "{" : ","}\n  ${member}`;
  }
  yield entries.length === 0 ? "{}\n" : "\n}\n";
}

function entryToJson<N extends QueryNode>(entry: Entry<N>, { view, wanted }: PrintSettings<N>): Json {
  const { node, callStack, providers } = entry;
  const showDep = view.showDep?.(node);
  const members = new Map<string, Json>();
  for (const { name, value } of wanted ? view.attributes(node, wanted) : []) {
    members.set(name, attrToJson(value, showDep));
  }
  if (callStack !== undefined) members.set("buck.target_call_stack", callStack);
  if (providers) members.set("buck.providers", providers);
  return members;
}

/** A value that has no JSON form, such as a function, stands as its text. */
function providersToJson(providers: ProviderCollection): Json {
  const hasJson = (object: StarlarkObject): boolean =>
    object.toJson !== undefined || [Float, Sequence, StarlarkSet, Dict].some((kind) => object instanceof kind);
  const text = encodeJson(providers, { replace: (object) => (hasJson(object) ? undefined : repr(object)) });
  return parseJson(text);
}

// Prints a set of targets, and the edges between its members, for Graphviz.

const NODE_STYLE = 'style=filled,color="#DFECDF"';

interface DotSettings<N extends QueryNode> {
  readonly graph: QueryGraph<N>;
  readonly view: NodeView<N>;
  readonly wanted?: (name: string) => boolean;
}

/** A compact graph numbers its nodes, so that each label is written once. */
async function dotGraph<N extends QueryNode>(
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

// Prints a target as the call of its rule that would declare it.

function starlarkCall<N extends QueryNode>(view: NodeView<N>, node: N): string {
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

// Indents printed text.

export function indent(text: string, prefix: string): string {
  return text.replace(/(?<=^|\n)(?=[^\n])/g, prefix);
}

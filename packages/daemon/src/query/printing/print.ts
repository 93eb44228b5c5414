// Prints the result of a query, a piece at a time.

import { UserError } from "@bk/diagnostics";
import { Dict, encodeJson, Float, prettyRepr, repr, Sequence, type StarlarkObject, StarlarkSet } from "@bk/starlark";
import { attrToJson } from "../../loading/attrs/format.ts";
import { type Json, parseJson, writeJson } from "../../loading/json.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { CellPath } from "../../project/paths.ts";
import type { NodeView, QueryGraph } from "../environment.ts";
import type { QueryNode, QueryResult, TargetSet } from "../sets.ts";
import { dotGraph } from "./dot.ts";
import { indent } from "./indent.ts";
import { starlarkCall } from "./starlark.ts";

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

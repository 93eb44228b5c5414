// `bk docs starlark`: the documentation of whole modules in Buck2's formats, for tools that make sites from it.

import { join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import type { docsStarlark } from "@bk/protocol/commands/starlark.ts";
import { NativeType, StarlarkFunction, typeName, type Value } from "@bk/starlark";
import { dedent, describeDefinition, takeArgumentNotes } from "@bk/starlark/function-reference.ts";
import { replaceFile } from "../../ide/writing/disk.ts";
import { baseName, parentPath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import { describe } from "./describe.ts";
import { documentationOf } from "./documentation.ts";
import { type FoundModule, findInFile } from "./find-declarations.ts";

const ANY = "typing.Any";
const RETURNS_SECTION = /^Returns?:\n((?:[ \t].*\n?)+)/m;

export async function moduleDocs(
  { args, format, outputDir }: OptionsOf<typeof docsStarlark>,
  context: CommandContext,
): Promise<void> {
  const modules: FoundModule[] = [];
  for (const arg of args) {
    const module = await findInFile(context, arg);
    if (!module)
      throw new UserError(`\`${arg}\` is not a .bzl or .bxl file`, { remedy: "write //PATH:FILE.bzl[:NAME]" });
    modules.push(module);
  }
  if (format !== "markdown_files") {
    const entries = await Promise.all(modules.map((module) => entriesOf(context, module)));
    context.stdout.write(`${JSON.stringify(entries.flat(), undefined, 2)}\n`);
    return;
  }
  if (outputDir === undefined) throw new UserError("`--format markdown_files` needs `--output-dir`");
  const pages = new Map<string, string[]>();
  for (const { path, doc, declarations } of modules) {
    const page = join(path.cell, path.path, "index.md");
    const sections = await Promise.all(declarations.map(([name, value]) => describe(context, name, value, 2)));
    pages.set(page, [...(pages.get(page) ?? [`# ${baseName(path.path)}`]), doc, ...sections.flat()]);
  }
  const directory = resolve(context.invocation.absoluteCwd, outputDir);
  for (const [page, blocks] of pages)
    replaceFile(directory, page, Buffer.from(`${blocks.filter(Boolean).join("\n\n")}\n`));
}

async function entriesOf(context: CommandContext, { path, doc, declarations }: FoundModule): Promise<object[]> {
  const label = `${path.cell}//${parentPath(path.path)}:${baseName(path.path)}`;
  const entry = (name: string, item: object): object => ({
    id: { name, location: { path: label } },
    item,
    custom_attrs: {},
  });
  const entries = doc ? [entry(label, { kind: "module", docs: summarize(doc), members: {} })] : [];
  for (const [name, value] of declarations) entries.push(entry(name, await itemOf(context, name, value)));
  return entries;
}

async function itemOf(context: CommandContext, name: string, value: Value): Promise<object> {
  if (value instanceof StarlarkFunction) return functionItem(name, value);
  const rule = await documentationOf(context, name, value);
  if (rule?.kind !== "rule") {
    const doc = value instanceof NativeType ? dedent(value.doc) : "";
    return { kind: "property", docs: summarize(doc), type: typeName(value) };
  }
  const params = rule.attributes.map(({ name, doc, type, default: absent = null }) => ({
    kind: "arg",
    name,
    docs: summarize(doc),
    type,
    default_value: absent,
  }));
  return { kind: "function", docs: summarize(rule.doc), params, ret: { docs: null, type: "None" }, as_type: null };
}

function functionItem(name: string, value: StarlarkFunction): object {
  const { doc: whole, parameters, returnType = ANY } = describeDefinition(name, value);
  const { doc, notes } = takeArgumentNotes(whole, new Set(parameters.map((parameter) => parameter.name)));
  const params = parameters.map(({ name, kind, type = ANY, default: absent = null }) => {
    const common = { name, docs: summarize(notes.get(name) ?? ""), type };
    if (kind === "rest" || kind === "namedRest") return { kind: kind === "rest" ? "args" : "kwargs", ...common };
    return { kind: "arg", ...common, default_value: absent };
  });
  const ret = { docs: summarize(dedent(`\n${RETURNS_SECTION.exec(doc)?.[1] ?? ""}`)), type: returnType };
  return { kind: "function", docs: summarize(doc.replace(RETURNS_SECTION, "")), params, ret, as_type: null };
}

/** The first paragraph, and the rest. */
function summarize(doc: string): { summary: string; details: string | null } | null {
  const [summary, ...details] = doc.trim().split("\n\n");
  return summary === ""
    ? null
    : { summary: summary.replaceAll("\n", " "), details: details.join("\n\n").trim() || null };
}

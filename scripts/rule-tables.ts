// Writes the tables of attributes in docs/rules from the prelude's declarations. docs/internals.md has the markers.

import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { AttributeDocumentation, Documentation } from "../packages/daemon/src/commands/starlark/documentation.ts";
import { filesUnder, ROOT } from "./repository.ts";

type Entry = Documentation & { readonly name: string };

const TABLE = /^(<!-- Attributes (of|shared by) (.+?)(?:; beyond (.+))? -->\n)[\s\S]*?^(?=<!-- End -->$)/gm;
/** docs/prelude.md lists these, so the other pages leave them out. */
const SHARED = ["prelude//common:attributes.bzl:COMMON_ATTRS", "prelude//common:testing.bzl:TEST_ATTRS"];
const NO_EFFECT = "No effect.";
const DERIVED = "Set on derived targets";
/** Defaults that only mean "not given". */
const EMPTY = ["None", "False", "[]", "{}", '""'];

/** `read` is `bk docs --json`. Returns what is wrong; without `writes`, that includes the pages that are out of date. */
export function updateRuleTables(writes: boolean, read: (names: readonly string[]) => Entry[]): string[] {
  const paths = [join(ROOT, "docs", "prelude.md"), ...filesUnder(join(ROOT, "docs", "rules"), ".md")];
  const pages = paths.map((path) => ({ path, text: readFileSync(path, "utf8") }));
  const markers = pages.flatMap(({ text }) => [...text.matchAll(TABLE)]);
  const names = [...new Set([...SHARED, ...markers.flatMap((marker) => [...split(marker[3]), ...split(marker[4])])])];
  const modules = filesUnder(join(ROOT, "prelude"), ".bzl").map((path) => relative(ROOT, path));
  // A bare name would also find an example's rule of that name.
  const exact = names.map((name) => (name.includes(":") ? name : `prelude//:rules.bzl:${name}`));
  const all = read([...exact, ...modules]);
  const entriesOf = (list: readonly string[]): Entry[] => list.map((name) => all[names.indexOf(name)]);

  const problems = undocumented(all);
  const shown = new Set<string>();
  for (const { path, text } of pages) {
    const updated = text.replace(TABLE, (_, marker: string, kind: string, of: string, beyond: string | undefined) => {
      const rules = entriesOf(split(of));
      const elsewhere = entriesOf([...split(beyond), ...(SHARED.includes(of) ? [] : SHARED)]);
      const rows = rowsOf(rules, elsewhere).filter((row) => kind === "of" || row.of.length === rules.length);
      for (const { attribute } of rows) shown.add(identify(attribute));
      const blocks = [kind === "of" ? summarize(rules) : "", renderTable(rows, rules.length)];
      return `${marker}\n${withLinks(blocks.filter(Boolean).join("\n\n"), path)}\n\n`;
    });
    if (updated !== text && writes) writeFileSync(path, updated);
    else if (updated !== text) problems.push(`${relative(ROOT, path)} is out of date: run \`npm run format\``);
  }
  for (const entry of read([])) {
    const missing = ownAttributes(entry).filter((attribute) => !shown.has(identify(attribute)));
    if (missing.length > 0) problems.push(`no table in docs/rules has \`${missing[0].name}\` of \`${entry.name}\``);
  }
  return problems;
}

function split(list: string | undefined): string[] {
  return list?.split(", ") ?? [];
}

function ownAttributes({ attributes = [] }: Entry): AttributeDocumentation[] {
  return attributes.filter(({ builtin }) => !builtin);
}

/** Rules share a row if they declare an attribute alike. */
function identify({ name, required, default: absent, doc }: AttributeDocumentation): string {
  return JSON.stringify([name, required, EMPTY.includes(absent ?? "None") ? "" : absent, doc]);
}

function undocumented(entries: readonly Entry[]): string[] {
  const rules = entries.filter(({ kind, forwards = [] }) => kind === "rule" || forwards.length > 0);
  const problems = rules.flatMap((rule) => [
    ...(rule.doc ? [] : [`\`${rule.name}\``]),
    ...(rule.attributes.some(({ builtin }) => builtin) ? ownAttributes(rule) : [])
      .filter(({ doc }) => !doc)
      .map(({ name }) => `\`${name}\` of \`${rule.name}\``),
  ]);
  return [...new Set(problems)].map((what) => `${what} has no doc in the prelude`);
}

interface Row {
  readonly attribute: AttributeDocumentation;
  readonly of: string[];
}

function rowsOf(rules: readonly Entry[], elsewhere: readonly Entry[]): Row[] {
  const leftOut = new Set(elsewhere.flatMap(ownAttributes).map(identify));
  const rows = new Map<string, Row>();
  for (const rule of rules) {
    for (const attribute of ownAttributes(rule)) {
      const key = identify(attribute);
      if (!leftOut.has(key)) rows.set(key, { attribute, of: [...(rows.get(key)?.of ?? []), rule.name] });
    }
  }
  const rank = ({ attribute: { name, required, doc } }: Row): number =>
    [required, name === "srcs", name === "deps", !doc.startsWith(DERIVED), true].indexOf(true);
  return [...rows.values()].sort((a, b) => rank(a) - rank(b) || (a.attribute.name < b.attribute.name ? -1 : 1));
}

function summarize(rules: readonly Entry[]): string {
  if (rules.length === 1) return rules[0].doc;
  return rules.map(({ name, doc }) => `- \`${name}\`: ${oneLine(doc)}`).join("\n");
}

function renderTable(rows: readonly Row[], ruleCount: number): string {
  const code = (names: readonly string[]): string => names.map((name) => `\`${name}\``).join(", ");
  const cells = rows
    .filter(({ attribute }) => attribute.doc !== NO_EFFECT)
    .map(({ attribute, of }) => [
      code([attribute.name]),
      of.length < ruleCount ? code(of) : "",
      defaultOf(attribute),
      oneLine(attribute.doc),
    ]);
  const inert = rows.filter(({ attribute }) => attribute.doc === NO_EFFECT);
  for (const of of new Set(inert.map((row) => row.of.join()))) {
    const alike = inert.filter((row) => row.of.join() === of);
    const rules = alike[0].of.length < ruleCount ? code(alike[0].of) : "";
    cells.push([code(alike.map(({ attribute }) => attribute.name)), rules, "", NO_EFFECT]);
  }
  if (cells.length === 0) return "";
  const isUsed = (_: string, column: number): boolean => cells.some((row) => row[column] !== "");
  const [header, ...body] = [["Attribute", "Only of", "Default", "Meaning"], ...cells].map((row) => row.filter(isUsed));
  const line = (row: readonly string[]): string => `| ${row.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(header), `|${"---|".repeat(header.length)}`, ...body.map(line)].join("\n");
}

/** The doc says in words what a `select` chooses. */
function defaultOf({ required, default: absent = "None" }: AttributeDocumentation): string {
  if (required) return "Required";
  return EMPTY.includes(absent) || absent.startsWith("select(") ? "" : `\`${absent}\``;
}

function oneLine(text: string): string {
  return text.replace(/\s*\n\s*/g, " ");
}

/** A doc names a page as `docs/testing.md#flakes`, which also reads well in a terminal. */
function withLinks(text: string, page: string): string {
  return text.replace(/\bdocs\/([\w/-]+\.md)(#[\w-]+)?/g, (_, file: string, anchor = "") => {
    return `[${file}](${relative(dirname(page), join(ROOT, "docs", file))}${anchor})`;
  });
}

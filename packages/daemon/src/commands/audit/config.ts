// `bk audit config`.

import { describePlace, type Place } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import { auditConfig } from "@bk/protocol/commands/audit.ts";
import { writeJson } from "../../loading/json.ts";
import type { CellAliases } from "../../project/cells.ts";
import type { BuckConfig, ConfigEntry } from "../../project/config/buckconfig.ts";
import { compareText } from "../../project/paths.ts";
import { defineHandler } from "../command.ts";

type Options = OptionsOf<typeof auditConfig>;

/** What one argument asks for. An absent part matches anything. */
interface Selector {
  readonly text: string;
  readonly cell?: string;
  readonly section?: string;
  readonly key?: string;
}

interface Row {
  readonly cell: string;
  readonly section: string;
  readonly key: string;
  readonly entry: ConfigEntry;
  /** Its key in JSON: as the user wrote it, if an argument names it. */
  readonly name: string;
}

export const auditConfigHandler = defineHandler(auditConfig, async (options, context) => {
  const { workspace, ctx, invocation, stdout } = context;
  const { project } = workspace;
  const cells = project.cells(ctx);
  const aliases = project.aliasesAt(ctx, invocation.cwd);
  const home = options.allCells ? undefined : aliases.resolve(options.cell ?? "");
  const selectors = options.args.map((text) => parseSelector(text, aliases, home));
  if (selectors.length === 0) selectors.push({ text: "", cell: home });
  const names = home === undefined ? cells.all.map(({ name }) => name) : [home, ...selectors.map(({ cell }) => cell)];
  const rows = [...new Set(names)].flatMap((cell) => (cell ? select(cell, project.config(ctx, cell), selectors) : []));
  if (options.json || options.outputFormat === "json") {
    const keyOf = ({ cell, name }: Row): string =>
      options.allCells && !name.includes("//") ? `${cell}//${name}` : name;
    stdout.write(`${writeJson(new Map(rows.map((row) => [keyOf(row), row.entry.value])))}\n`);
  } else {
    for (const [index, row] of rows.entries()) stdout.write(`${linesOf(row, rows[index - 1], options).join("\n")}\n`);
  }
});

function parseSelector(text: string, aliases: CellAliases, home: string | undefined): Selector {
  const [, alias, section, key] = /^(?:([^/]*)\/\/)?([^.]*)\.?(.*)$/s.exec(text) ?? [];
  return { text, cell: alias === undefined ? home : aliases.resolve(alias), section, key: key || undefined };
}

function select(cell: string, config: BuckConfig, selectors: readonly Selector[]): Row[] {
  const rows: Row[] = [];
  for (const [section, entries] of config.sections) {
    for (const [key, entry] of entries) {
      const selector = selectors.find(
        (each) => (each.cell ?? cell) === cell && (each.section ?? section) === section && (each.key ?? key) === key,
      );
      if (selector) rows.push({ cell, section, key, entry, name: selector.key ? selector.text : `${section}.${key}` });
    }
  }
  return rows.sort((a, b) => compareText(a.section, b.section) || compareText(a.key, b.key));
}

function linesOf({ cell, section, key, entry }: Row, previous: Row | undefined, options: Options): string[] {
  const lines: string[] = [];
  const inline = options.outputFormat === "inline-section";
  const newCell = cell !== previous?.cell;
  if (options.allCells && newCell) lines.push(`# Cell: ${cell}`);
  if (!inline && (newCell || section !== previous?.section)) lines.push(`[${section}]`);
  lines.push(`${inline ? `${section}.` : "    "}${key} = ${options.value === "raw" ? entry.raw : entry.value}`);
  if (options.value === "both") lines.push(`        (raw ${entry.raw})`);
  const origin = entry.isDefault ? "by default" : whereIs(entry.place);
  if (options.location === "direct") lines.push(`  (defined ${origin})`);
  if (options.location === "extended") {
    lines.push(`  (defined  ${origin})`);
    for (const place of entry.includedFrom) lines.push(`  (included ${whereIs(place)})`);
  }
  return lines;
}

function whereIs(place: Place | undefined): string {
  return place ? `at ${describePlace({ file: place.file, line: place.line })}` : "on the command line";
}

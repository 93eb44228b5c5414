// Prints many lines, or rows in the format that the user chose.

import { Channel, flag } from "@bk/protocol";
import { write } from "../console/stdio.ts";

const BATCH_CHARACTERS = 64 * 1024;
const FORMATS = ["readable", "tabulated", "json", "csv"] as const;

export type Format = (typeof FORMATS)[number];
export type TableRow = Record<string, string | number | undefined>;

export const formatFlag = flag.choice(FORMATS, {
  value: "FORMAT",
  help: "For people, tab-separated, JSON lines or CSV",
});

export function printLines(lines: Iterable<string>, output = (text: string) => write(Channel.stdout, text)): void {
  let batch = "";
  try {
    for (const line of lines) {
      batch += `${line}\n`;
      if (batch.length < BATCH_CHARACTERS) continue;
      output(batch);
      batch = "";
    }
  } finally {
    output(batch);
  }
}

export function* formatRows(columns: readonly string[], rows: Iterable<TableRow>, format?: Format): Generator<string> {
  if (format === "csv") yield csvLine(columns);
  for (const row of rows) {
    const cells = columns.map((column) => String(row[column] ?? ""));
    yield format === "json" ? JSON.stringify(row) : format === "csv" ? csvLine(cells) : cells.join("\t");
  }
}

export function csvLine(cells: readonly string[]): string {
  return cells.map((cell) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(",");
}

// Where each target is in the IntelliJ project: as JSON, and as an index from which one entry can be read.

import {
  TARGET_INDEX_APPLICATION_ID,
  TARGET_INDEX_FILE,
  TARGET_INDEX_VERSION,
  type TargetInfo,
} from "@bk/protocol/target-index.ts";
import Sqlite from "better-sqlite3";
import type { Cells } from "../project/cells.ts";
import { intellijFileOf } from "./intellij.ts";
import type { TargetPlace } from "./java/model.ts";
import type { GeneratedFiles } from "./writing/manifest.ts";

const SCHEMA = `
  PRAGMA application_id = ${TARGET_INDEX_APPLICATION_ID};
  PRAGMA user_version = ${TARGET_INDEX_VERSION};
  CREATE TABLE targets (label TEXT PRIMARY KEY, intellij_name TEXT NOT NULL, info TEXT NOT NULL) WITHOUT ROWID;
  CREATE INDEX targets_by_intellij_name ON targets (intellij_name);
  CREATE TABLE cells (alias TEXT PRIMARY KEY, prefix TEXT NOT NULL, path TEXT NOT NULL) WITHOUT ROWID;
`;

type Row = readonly [label: string, intellijName: string, info: string];

export function targetInfoFiles(targets: readonly TargetPlace[], cells: Cells): GeneratedFiles {
  const prefixOf = (cell: string): string => (cell === cells.root.name ? "" : cell);
  const rows = targets.map((target): Row => {
    const { pkg, name } = target.label;
    return [`${prefixOf(pkg.cell)}//${pkg.path}:${name}`, target.home.name, JSON.stringify(infoOf(target))];
  });
  const aliases = Array.from(cells.rootAliases.names, ([alias, cell]) => [alias, prefixOf(cell), cells.get(cell).path]);
  const lines = rows.map(([label, , info]) => `\n  ${JSON.stringify(label)}: ${info}`);
  return new Map([
    [".idea/target-info.json", { kind: "whole", content: Buffer.from(`{${lines.join(",")}\n}\n`) }],
    [TARGET_INDEX_FILE, { kind: "whole", content: indexOf(rows, aliases) }],
  ]);
}

function infoOf({ rule, home, isJava, generatedSources }: TargetPlace): TargetInfo {
  return {
    "buck.type": rule,
    "intellij.file_path": intellijFileOf(home),
    "intellij.name": home.name,
    "intellij.type": home.kind,
    "module.lang": isJava && home.kind === "module" ? "JAVA" : undefined,
    generated_sources: generatedSources.length > 0 ? generatedSources : undefined,
  };
}

/** Made in memory: the same rows give the same bytes, so an unchanged index is not rewritten. */
function indexOf(rows: readonly Row[], aliases: readonly string[][]): Buffer {
  const database = new Sqlite(":memory:");
  try {
    database.exec(SCHEMA);
    const addTarget = database.prepare("INSERT INTO targets VALUES (?, ?, ?)");
    const addCell = database.prepare("INSERT INTO cells VALUES (?, ?, ?)");
    database.transaction(() => {
      for (const row of rows) addTarget.run(row);
      for (const row of aliases) addCell.run(row);
    })();
    return database.serialize();
  } finally {
    database.close();
  }
}

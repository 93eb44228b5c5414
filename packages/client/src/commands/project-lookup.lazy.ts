// Reads one entry of the index of targets, without a daemon.

import { existsSync } from "node:fs";
import { join, posix, relative } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import { TARGET_INDEX_APPLICATION_ID, TARGET_INDEX_FILE, TARGET_INDEX_VERSION } from "@bk/protocol/target-index.ts";
import Sqlite from "better-sqlite3";
import { printLine } from "../console/stdio.ts";
import { requireProjectRoot, workingDirectory } from "../project.ts";

const GENERATE = "run `bk project --ide intellij`";
const MAX_CANDIDATES = 1000;

interface CellRow {
  readonly alias: string;
  readonly prefix: string;
  readonly path: string;
}

export function lookUp(target: string): void {
  const cwd = workingDirectory();
  const root = requireProjectRoot(cwd);
  const file = join(root, TARGET_INDEX_FILE);
  if (!existsSync(file)) throw new UserError(`there is no \`${TARGET_INDEX_FILE}\``, { remedy: GENERATE });
  try {
    const index = new Sqlite(file, { readonly: true });
    checkFormat(index);
    const cells = index.prepare<[], CellRow>("SELECT alias, prefix, path FROM cells ORDER BY length(path) DESC").all();
    printLine(JSON.stringify(JSON.parse(entryOf(index, labelOf(target, relative(root, cwd), cells))), null, 2));
  } catch (error) {
    if (!(error instanceof Sqlite.SqliteError || error instanceof SyntaxError)) throw error;
    throw new UserError(`cannot read \`${TARGET_INDEX_FILE}\`: ${error.message}`, { remedy: GENERATE });
  }
}

function checkFormat(index: Sqlite.Database): void {
  if (index.pragma("application_id", { simple: true }) !== TARGET_INDEX_APPLICATION_ID) {
    throw new UserError(`\`${TARGET_INDEX_FILE}\` is not an index of targets`, { remedy: GENERATE });
  }
  const version = index.pragma("user_version", { simple: true });
  if (version === TARGET_INDEX_VERSION) return;
  const message = `\`${TARGET_INDEX_FILE}\` has version ${version}, and this bk reads version ${TARGET_INDEX_VERSION}`;
  throw new UserError(message, { remedy: GENERATE });
}

/** The label as the index spells it. `cells` has the deepest first. */
function labelOf(target: string, cwd: string, cells: readonly CellRow[]): string {
  const match = /^(?:@?([^:/]*)\/\/)?([^:]*)(?::([^:]+))?$/.exec(target);
  if (!match || (match[3] === undefined && /(^|\/)(\.\.\.)?$/.test(match[2]))) {
    throw new UserError(`\`${target}\` is not the label of one target`, { remedy: "write it as in //app:server" });
  }
  const [, alias, written, name] = match;
  const directory = alias === undefined ? posix.join("/", cwd, written).replace(/^\/|\/$/g, "") : cwd;
  const cell = cells.find((each) =>
    alias ? each.alias === alias : each.path === "" || `${directory}/`.startsWith(`${each.path}/`),
  );
  if (!cell) {
    const aliases = cells.map((each) => each.alias);
    throw new UserError(`there is no cell named \`${alias}\``, { remedy: didYouMean(alias, aliases) });
  }
  const path = alias === undefined ? posix.relative(`/${cell.path}`, `/${directory}`) : written;
  return `${cell.prefix}//${path}:${name ?? posix.basename(path)}`;
}

function entryOf(index: Sqlite.Database, label: string): string {
  const info = index.prepare<[string], string>("SELECT info FROM targets WHERE label = ?").pluck().get(label);
  if (info !== undefined) return info;
  // `;` follows `:`, so this is the range of one package.
  const pkg = label.slice(0, label.lastIndexOf(":"));
  const neighbours = index
    .prepare<string[], string>(`SELECT label FROM targets WHERE label > ? AND label < ? LIMIT ${MAX_CANDIDATES}`)
    .pluck()
    .all(`${pkg}:`, `${pkg};`);
  throw new UserError(`\`${label}\` is not in the IntelliJ project`, {
    remedy: didYouMean(label, neighbours) ?? `if it is new, ${GENERATE}`,
  });
}

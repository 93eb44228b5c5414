// The cells of a project: their names, where their files are, and the names that they use for each other.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { BuckConfig } from "./config/buckconfig.ts";
import { type ExternalOrigin, type ExternalPlaces, externalOrigin } from "./external-cells.ts";
import { type CellPath, compareText, isForwardPath, isWithin, joinPath, pathBelow, resolvePath } from "./paths.ts";

export interface Cell {
  readonly name: string;
  /** Its place in the project, as `[cells]` gives it. */
  readonly path: string;
  readonly external?: ExternalOrigin;
}

export class Cells {
  readonly root: Cell;
  /** The names that the root cell may use. */
  readonly rootAliases: CellAliases;
  private readonly byName: ReadonlyMap<string, Cell>;
  private readonly deepestFirst: readonly Cell[];

  constructor(
    readonly all: readonly Cell[],
    aliases: ReadonlyMap<string, string>,
  ) {
    this.byName = new Map(all.map((cell) => [cell.name, cell]));
    this.deepestFirst = all.toSorted((a, b) => b.path.length - a.path.length);
    this.root = this.deepestFirst[all.length - 1];
    this.rootAliases = new CellAliases(this.root.name, aliases);
  }

  /** By canonical name. */
  get(name: string): Cell {
    const cell = this.byName.get(name);
    if (!cell) throw unknownCell(name, this.byName.keys());
    return cell;
  }

  /** The innermost cell that holds a path of the project. */
  cellPathOf(projectPath: string): CellPath {
    // The last is the root, which holds every path.
    let at = 0;
    while (!isWithin(projectPath, this.deepestFirst[at].path)) at++;
    const cell = this.deepestFirst[at];
    return { cell: cell.name, path: pathBelow(cell.path, projectPath) };
  }

  /** The same place, named from the cell that owns it: another one if the path leads into a nested cell. */
  owned(cellPath: CellPath): CellPath {
    return this.all.length === 1 ? cellPath : this.cellPathOf(this.projectPath(cellPath));
  }

  /** Where the path stands in the project's tree. An external cell has no files there. */
  projectPath({ cell, path }: CellPath): string {
    return joinPath(this.get(cell).path, path);
  }

  /** What to give `Files`: relative to the project, or absolute for an external cell. */
  diskPath({ cell, path }: CellPath): string {
    const found = this.get(cell);
    return joinPath(found.external?.directory ?? found.path, path);
  }

  /** Where actions find the file, relative to the project: through a link in buck-out for an external cell. */
  sourcePath({ cell, path }: CellPath): string {
    const found = this.get(cell);
    return joinPath(found.external?.link ?? found.path, path);
  }

  equals(other: Cells): boolean {
    return JSON.stringify(this.all) === JSON.stringify(other.all) && this.rootAliases.equals(other.rootAliases);
  }
}

export class CellAliases {
  constructor(
    /** The cell whose files use these names. */
    readonly cell: string,
    /** Every usable name, the cells' own too, with the cell that it means. */
    readonly names: ReadonlyMap<string, string>,
  ) {}

  /** The empty name is the cell itself. */
  resolve(alias: string): string {
    const cell = alias === "" ? this.cell : this.names.get(alias);
    if (cell === undefined) throw unknownCell(alias, this.names.keys());
    return cell;
  }

  /** The names of another cell: these, and those that its own config adds. */
  extendedBy(cell: string, config: BuckConfig): CellAliases {
    const names = addAliases(new Map(this.names), config).set(cell, cell);
    // Meta's prelude says `config//` for the cell that projects written at Meta call `ovr_config`.
    const settings = names.get("config") ?? names.get("ovr_config");
    if (settings !== undefined && cell === names.get("prelude")) names.set("config", settings);
    return new CellAliases(cell, names);
  }

  equals(other: CellAliases): boolean {
    return this.cell === other.cell && JSON.stringify([...this.names]) === JSON.stringify([...other.names]);
  }
}

export function readCells(config: BuckConfig, places: ExternalPlaces): Cells {
  const byPath = new Map<string, Cell>();
  const aliases = new Map<string, string>();
  const declared = [...config.section("cells", "repositories")].sort(([a], [b]) => compareText(a, b));
  for (const [name, { value, place }] of declared) {
    if (!/^[^\s/:?[\]]+$/.test(name) || !isForwardPath(name))
      throw new UserError(`\`${name}\` cannot be the name of a cell`, { place });
    if (/^["']|\s[#;]/.test(value)) {
      throw new UserError(`the path of the cell \`${name}\` has quotes or a comment in it: ${value}`, {
        place,
        remedy: "a value is all the rest of its line: write it bare, and a comment on a line of its own",
      });
    }
    const path = value.startsWith("/") ? undefined : resolvePath("", value);
    if (path === undefined) throw new UserError(`the cell \`${name}\` is outside the project: ${value}`, { place });
    // Of several names for one directory, the first in the alphabet is the cell's own, as in Buck2.
    const cell = byPath.get(path) ?? { name, path };
    byPath.set(path, cell);
    aliases.set(name, cell.name);
  }
  if (!byPath.has("")) {
    throw new UserError("no cell is declared for the root of the project", {
      remedy: "add `NAME = .` to the `[cells]` section of .buckconfig",
    });
  }
  addAliases(aliases, config);
  const origins = new Map<string, ExternalOrigin | undefined>();
  for (const [alias, { value, place }] of config.section("external_cells")) {
    if (value === "disabled") continue;
    const name = aliases.get(alias);
    if (name === undefined) throw unknownCell(alias, aliases.keys()).with({ place });
    if (name === byPath.get("")?.name) throw new UserError("the root cell cannot be external", { place });
    origins.set(name, externalOrigin(config, alias, name, places));
  }
  return new Cells(
    [...byPath.values()].map((cell) => ({ ...cell, external: origins.get(cell.name) })),
    aliases,
  );
}

function addAliases(names: Map<string, string>, config: BuckConfig): Map<string, string> {
  for (const [alias, { value, place }] of config.section("cell_aliases", "repository_aliases")) {
    const cell = names.get(value);
    if (cell === undefined) throw unknownCell(value, names.keys()).with({ place });
    names.set(alias, cell);
  }
  return names;
}

function unknownCell(name: string, known: Iterable<string>): UserError {
  const names = [...known];
  return new UserError(`there is no cell named \`${name}\``, {
    remedy: didYouMean(name, names) ?? `add it to \`[cells]\` in .buckconfig; the known names are ${names.join(", ")}`,
  });
}

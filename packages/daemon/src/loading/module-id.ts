// The identity of a loaded file.

import { InternTable } from "../graph/index.ts";
import { type CellPath, formatCellPath } from "../project/paths.ts";

/**
 * A module is evaluated once for each cell whose build files load it, because `read_config` reads that cell's
 * config. Ids are interned, so they serve as keys of nodes.
 */
export class ModuleId implements CellPath {
  private static readonly known = new InternTable<string, ModuleId>();

  private constructor(
    readonly cell: string,
    readonly path: string,
    readonly buildCell: string,
  ) {}

  static of({ cell, path }: CellPath, buildCell: string = cell): ModuleId {
    const key = `${buildCell}@${cell}//${path}`;
    let id = ModuleId.known.get(key);
    if (id === undefined) {
      id = new ModuleId(cell, path, buildCell);
      ModuleId.known.set(key, id);
    }
    return id;
  }

  toString(): string {
    return formatCellPath(this);
  }
}

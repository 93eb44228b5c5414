// The identity of a loaded file, and how `load` names one.

import { UserError } from "@bk/diagnostics";
import { InternTable } from "../../graph/index.ts";
import { type CellPath, formatCellPath, isForwardPath, isWithin, joinPath, resolvePath } from "../../project/paths.ts";
import type { LabelScope } from "../../project/patterns.ts";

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

// The file that the first argument of `load` names.

/** Takes `@cell//directory:file`, `//directory/file`, `:file` and `directory/file`. */
export function resolveLoadPath(written: string, scope: LabelScope): CellPath {
  const invalid = (reason: string, remedy?: string): UserError =>
    new UserError(`cannot load \`${written}\`: ${reason}`, { remedy });
  const [, alias, directory, file] = /^(?:@?([^/:]*)\/\/)?([^:]*)(?::(.*))?$/s.exec(written) ?? [];
  if (file === "" || (file === undefined && directory === "")) throw invalid("it names no file");
  if (file?.includes("/")) throw invalid("only a file's name can follow the `:`", "write `//directory:file.bzl`");
  if (written.includes("\0")) throw invalid("it has a NUL character");
  const relative = joinPath(directory, file ?? "");
  let place: CellPath;
  if (alias !== undefined || scope.pkg === undefined) {
    if (!isForwardPath(relative)) throw invalid("its path has an empty, `.` or `..` part");
    place = { cell: scope.aliases.resolve(alias ?? ""), path: relative };
  } else {
    if (directory !== "" && file !== undefined) throw invalid("it has no `//`", `did you mean \`//${written}\`?`);
    const { pkg, relativeWithin = pkg.path } = scope;
    const path = isForwardPath(relative.replace(/^(\.\.\/)+/, "")) ? resolvePath(pkg.path, relative) : undefined;
    if (path === undefined || !isWithin(path, relativeWithin)) {
      throw invalid(`a relative path must lead down from \`${pkg.cell}//${relativeWithin}\``, "start it with `//`");
    }
    place = { cell: pkg.cell, path };
  }
  const owned = scope.cells.owned(place);
  if (owned.cell === place.cell) return place;
  throw invalid(`it leads into the cell \`${owned.cell}\``, `write \`@${formatCellPath(owned)}\``);
}

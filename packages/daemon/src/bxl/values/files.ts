// Source files as scripts see them.

import { NativeType, type TypeInfo, t } from "@bk/starlark";
import { CellPathValue } from "../../loading/globals/labels.ts";
import { type CellPath, formatCellPath } from "../../project/paths.ts";
import type { FileSet } from "../../query/sets.ts";
import { OrderedSet, type OrderedSetKind } from "./ordered-set.ts";

export class FileNode extends CellPathValue {
  override get type(): TypeInfo {
    return fileNodeType;
  }
}

export const fileNodeType: NativeType<FileNode> = new NativeType<FileNode>({
  name: "bxl.FileNode",
  doc: "A source file or directory. It prints as `cell//path`.",
})
  .property({ name: "cell", doc: "Its cell's name.", type: t.string }, (self) => self.path.cell)
  .property({ name: "path", doc: "Its path in the cell.", type: t.string }, (self) => self.path.path);

export const fileSetType = new NativeType<OrderedSet<string, CellPath>>({
  name: "bxl.FileSet",
  doc: "An ordered set of `bxl.FileNode`, with `+`, `-`, `&`, `in`, `len` and indexing.",
});

const FILE_SET: OrderedSetKind<string, CellPath> = {
  type: fileSetType,
  wrap: (path) => new FileNode(path),
  keyOf: (element) => (element instanceof FileNode ? formatCellPath(element.path) : undefined),
};

export function fileSetValue(files: FileSet): OrderedSet<string, CellPath> {
  return new OrderedSet(FILE_SET, files);
}

// `ctx.fs`. It reads through the graph, so a script runs again when an answer would change.

import { resolve } from "node:path";
import { fail, NativeType, p, t, type Value } from "@bk/starlark";
import { artifactType } from "../../analysis/artifacts/artifact-ref.ts";
import { type CellPath, formatCellPath, isWithin, joinPath, parentPath, pathBelow } from "../../project/paths.ts";
import { fileSet } from "../../query/sets.ts";
import { configuredLabelOf, labelOf, pathOf } from "../expressions.ts";
import { type ScriptScope, scopeOf } from "../run.ts";
import { fileSetType, fileSetValue } from "../values/files.ts";
import { sourceValue } from "../values/nodes.ts";

function kindOf({ ctx, project, files }: ScriptScope, path: CellPath): string | undefined {
  return ctx.getSync(files.kind(project.cells(ctx).diskPath(path)));
}

function list(scope: ScriptScope, directory: CellPath, onlyDirectories: boolean): Value {
  const entries = scope.loader.tree.entries(scope.ctx, directory);
  if (!entries) fail(`cannot list \`${formatCellPath(directory)}\`: there is no such directory`);
  const names = onlyDirectories ? entries.directories : entries.directories.concat(entries.files).sort();
  return fileSetValue(fileSet(names.map((name) => ({ cell: directory.cell, path: joinPath(directory.path, name) }))));
}

function source(scope: ScriptScope, file: CellPath, hint: Value): Value {
  const shown = formatCellPath(file);
  const pkg =
    hint === null
      ? scope.loader.packageOf(scope.ctx, { cell: file.cell, path: parentPath(file.path) })
      : (configuredLabelOf(hint)?.unconfigured ?? labelOf(scope, hint)).target.pkg;
  if (!pkg) fail(`\`${shown}\` is in no package`, { remedy: "add a build file to its directory, or to one above" });
  if (pkg.cell !== file.cell || !isWithin(file.path, pkg.path)) fail(`\`${shown}\` is not in the package \`${pkg}\``);
  return sourceValue(scope, pkg, pathBelow(pkg.path, file.path));
}

const expr = p.either(t.any);

export const filesystemType = new NativeType({
  name: "bxl.Filesystem",
  doc: "The project's source files. `expr` is a source artifact, a `bxl.FileNode`, or a path: from the script's cell, `cell//path` or absolute.",
});

function question(name: string, doc: string, answer: (scope: ScriptScope, path: CellPath) => Value): void {
  filesystemType.method({ name, doc, params: { expr } }, (_, args, thread) =>
    answer(scopeOf(thread), pathOf(scopeOf(thread), args.expr)),
  );
}

question("exists", "Whether there is anything at the path.", (scope, path) => kindOf(scope, path) !== undefined);
question("is_dir", "Whether it is a directory.", (scope, path) => kindOf(scope, path) === "directory");
question("is_file", "Whether it is a file.", (scope, path) => kindOf(scope, path) === "file");
question("project_rel_path", "The path from the project's root.", ({ ctx, project }, path) =>
  project.cells(ctx).sourcePath(path),
);
question(
  "abs_path_unsafe",
  "The absolute path. An action that holds it cannot be shared with another checkout.",
  ({ ctx, project }, path) => resolve(project.root, project.cells(ctx).sourcePath(path)),
);

filesystemType
  .method(
    {
      name: "list",
      doc: "A directory's entries, without what is ignored or is another cell.",
      params: { expr, dirs_only: p.named(t.bool).default(false) },
      returns: fileSetType,
    },
    (_, args, thread) => list(scopeOf(thread), pathOf(scopeOf(thread), args.expr), args.dirs_only),
  )
  .method(
    {
      name: "source",
      doc: "The file as an artifact.",
      params: { expr, target_hint: p.either(t.any).default(null).doc("A target of the package that it belongs to.") },
      returns: artifactType,
    },
    (_, args, thread) => source(scopeOf(thread), pathOf(scopeOf(thread), args.expr), args.target_hint),
  );

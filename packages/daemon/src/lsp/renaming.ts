// What the two kinds of rename share: their edits, and how they refuse.

import { describePlace, UserError } from "@bk/diagnostics";
import type { WorkspaceEdit } from "vscode-languageserver";
import type { ProjectFile, Replacement, Spot } from "./document.ts";
import type { View } from "./view.ts";

export interface RenameEdit extends Spot, Replacement {}

export function refuse(name: unknown, reason: string): never {
  throw new UserError(`cannot rename \`${name}\`: ${reason}`);
}

export function describeSpot(spot: Spot): string {
  return describePlace(spot.file.source.place(spot));
}

/** A file that symlinks give several names gets each change once. */
export function changesByFile(view: View, changes: readonly RenameEdit[]): Map<ProjectFile, Replacement[]> {
  const files = new Map<string, { file: ProjectFile; byStart: Map<number, RenameEdit> }>();
  for (const change of changes) {
    const path = view.realPath(change.file);
    const known = files.get(path) ?? { file: change.file, byStart: new Map<number, RenameEdit>() };
    if (known.file.text !== change.file.text)
      throw new UserError(`${known.file.name} and ${change.file.name} are one file, but are open with different texts`);
    // An editor that saves through a symlink may replace it.
    if (known.file !== change.file && view.absolutePath(change.file.path) === path) known.file = change.file;
    known.byStart.set(change.start, change);
    files.set(path, known);
  }
  return new Map(Array.from(files.values(), ({ file, byStart }) => [file, [...byStart.values()]]));
}

export function toWorkspaceEdit(view: View, changes: readonly RenameEdit[]): WorkspaceEdit {
  const edits = Array.from(changesByFile(view, changes), ([file, own]) => [
    view.uriOf(file.path),
    own.map((change) => file.edit(change)),
  ]);
  return { changes: Object.fromEntries(edits) };
}

/** A file that the search of the project leaves out may have neighbours that use the name too. */
export function refuseUnsearched(view: View, name: unknown, file: ProjectFile, searched: readonly ProjectFile[]): void {
  if (!searched.includes(file) && !searched.some((each) => view.realPath(each) === view.realPath(file)))
    refuse(name, `${file.name} is ignored or behind a symlink, where bk does not look for uses`);
}

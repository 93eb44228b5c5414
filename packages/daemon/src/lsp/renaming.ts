// What the two kinds of rename share: their edits, and how they refuse.

import { describePlace, UserError } from "@bk/diagnostics";
import type { TextEdit, WorkspaceEdit } from "vscode-languageserver";
import type { Replacement, Spot } from "./document.ts";
import type { View } from "./view.ts";

export interface Change extends Spot, Replacement {}

export function refuse(name: unknown, reason: string): never {
  throw new UserError(`cannot rename \`${name}\`: ${reason}`);
}

export function describeSpot(spot: Spot): string {
  return describePlace(spot.file.source.place(spot));
}

export function toWorkspaceEdit(view: View, changes: readonly Change[]): WorkspaceEdit {
  const edits: Record<string, TextEdit[]> = {};
  const unique = new Map(changes.map((change) => [`${change.file.name}:${change.start}`, change]));
  for (const change of unique.values()) {
    const uri = view.uriOf(change.file.path);
    edits[uri] ??= [];
    edits[uri].push(change.file.edit(change));
  }
  return { changes: edits };
}

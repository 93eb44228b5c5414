// Finds what refers to a target: the labels that are written in the files, and those that the evaluated targets hold.

import { AttrIndex } from "../loading/attrs/attribute.ts";
import { type AttrValue, isListAttr, isTagged } from "../loading/attrs/values.ts";
import { visitAttr } from "../loading/attrs/visit.ts";
import { isJsonObject, type Json } from "../loading/json.ts";
import { stopIfCancelled } from "../loading/modules/thread.ts";
import type { TargetNode } from "../loading/targets/target.ts";
import { visibilityToJson } from "../loading/targets/visibility.ts";
import type { PackageLabel, TargetLabel } from "../project/labels.ts";
import { baseName } from "../project/paths.ts";
import { parsePattern } from "../project/patterns.ts";
import { declarationOf } from "./definition.ts";
import type { ProjectFile, Spot } from "./document.ts";
import type { PackageDraft } from "./drafts.ts";
import { argumentsAround } from "./syntax.ts";
import { unlessFaulty, type View } from "./view.ts";
import { labelsIn, type WrittenLabel } from "./written-labels.ts";

/** They hold labels as text. */
const TEXTUAL: readonly number[] = [AttrIndex.visibility, AttrIndex.withinView, AttrIndex.modifiers];

/** What an attribute holds, in all branches of its selects. */
export interface Contents {
  readonly labels: TargetLabel[];
  readonly sources: string[];
  readonly texts: string[];
}

export function contentsOf(view: View, target: TargetNode, index: number): Contents {
  const contents: Contents = { labels: [], sources: [], texts: [] };
  const value = target.valueAt(index);
  visitAttr(value, {
    dep: ({ label, via }) => contents.labels.push(label.target, ...(via ? [via.target] : [])),
    selectKey: (key) => contents.labels.push(key.target),
    source: ({ path }) => contents.sources.push(path),
  });
  for (const text of textsOf(value)) {
    const mayBeLabel = TEXTUAL.includes(index) && text.includes(":");
    const pattern = mayBeLabel
      ? unlessFaulty(() => parsePattern(text, view.loader.labelScope(view.ctx, target.label.pkg)))
      : undefined;
    if (pattern?.kind === "target") contents.labels.push(pattern.label.target);
    else contents.texts.push(text);
  }
  return contents;
}

function textsOf(value: AttrValue): string[] {
  if (isListAttr(value)) return value.flatMap(textsOf);
  if (!isTagged(value)) return [String(value)];
  switch (value.kind) {
    case "tuple":
    case "concat":
      return textsOf(value.items);
    case "dict":
      return textsOf([value.keys, value.values]);
    case "select":
      return textsOf([value.values, value.fallback ?? null]);
    case "arg":
      return value.parts.filter((part) => typeof part === "string");
    case "visibility":
      return textsOfJson(visibilityToJson(value.visibility));
    case "json":
      return textsOfJson(value.json);
    default:
      return [];
  }
}

function textsOfJson(json: Json): string[] {
  if (typeof json !== "object" || json === null) return [String(json)];
  return (isJsonObject(json) ? [...json].flat() : json).flatMap(textsOfJson);
}

/** The first of `wanted` that a target holds, and where. */
export function findHeld(
  view: View,
  target: TargetNode,
  wanted: ReadonlySet<TargetLabel>,
): { index: number; label: TargetLabel } | undefined {
  for (const index of new Set([...target.walked, ...TEXTUAL])) {
    const label = contentsOf(view, target, index).labels.find((each) => wanted.has(each));
    if (label) return { index, label };
  }
  return undefined;
}

/** Whether the text could hold a label of the target. It spares most files their parsing. */
export function mayName(file: ProjectFile, { pkg, name }: TargetLabel): boolean {
  return (
    file.text.includes(name) &&
    (file.directory === pkg || file.text.includes(pkg.path === "" ? "//" : baseName(pkg.path)))
  );
}

/** By the offset of the build file's call that declared them. */
export function targetsByCall({ file, result }: Partial<PackageDraft> = {}): Map<number, TargetNode[]> {
  const byCall = new Map<number, TargetNode[]>();
  for (const target of result?.loaded.targets.values() ?? []) {
    const place = result?.calls.get(target.label.name)?.[0].place();
    if (!file || place?.file !== file.name) continue;
    const { start } = file.spanOf(place);
    if (!byCall.get(start)?.push(target)) byCall.set(start, [target]);
  }
  return byCall;
}

/** It leaves out a string that only looks like a label, and that its target holds as plain text. */
export function writtenLabels(
  view: View,
  files: readonly ProjectFile[],
  drafts: ReadonlyMap<PackageLabel, PackageDraft>,
  wanted: ReadonlySet<TargetLabel>,
): WrittenLabel[] {
  return files.flatMap((file) => {
    stopIfCancelled(view.ctx);
    if (![...wanted].some((label) => mayName(file, label))) return [];
    const labels = labelsIn(view, file, wanted);
    const byCall = targetsByCall(labels.length > 0 && file.kind === "build" ? drafts.get(file.directory) : undefined);
    return labels.filter((written) => {
      const argument = argumentsAround(file, written.start).at(-1);
      if (!argument) return true;
      const held = (byCall.get(argument.call.start) ?? []).flatMap((target) => {
        const attribute = target.rule.attribute(argument.name);
        return attribute ? contentsOf(view, target, attribute.index) : [];
      });
      const isText = held.some(({ texts }) => texts.some((text) => text.includes(file.slice(written))));
      return !isText || held.some(({ labels }) => labels.includes(written.label));
    });
  });
}

/** Where a macro makes the label, or a manifest implies it, the reference is the declaration of the target that holds it. */
export async function referencesToTarget(view: View, label: TargetLabel, withDeclaration: boolean): Promise<Spot[]> {
  const { packages, files } = view.survey();
  const drafts = await view.draftsOf(packages);
  const wanted = new Set([label]);
  const written = writtenLabels(view, files, drafts, wanted);
  const spots: (Spot | undefined)[] = [withDeclaration ? await declarationOf(view, label) : undefined, ...written];
  const statements = new Set(written.map(({ file, start }) => file.statementAt(start)));
  const inVariables = new Set(
    written.flatMap(({ file, start }) => (file.statementAt(start)?.kind === "assign" ? file : [])),
  );
  for (const { result } of drafts.values()) {
    stopIfCancelled(view.ctx);
    for (const target of result?.loaded.targets.values() ?? []) {
      const held = findHeld(view, target, wanted);
      // A rule's default and a PACKAGE file name it once for many targets.
      if (!held || !target.isExplicit(held.index) || TEXTUAL.includes(held.index)) continue;
      const call = view.spotOf(result?.calls.get(target.label.name)?.[0].place());
      const isWritten =
        call?.file.kind === "build" &&
        !result?.derivedFrom.has(target.label.name) &&
        (inVariables.has(call.file) || statements.has(call.file.statementAt(call.start)));
      if (!isWritten) spots.push(await declarationOf(view, target.label));
    }
  }
  const found = spots.filter((spot) => spot !== undefined);
  return [...new Map(found.map((spot) => [`${spot.file.name}:${spot.start}`, spot])).values()];
}

// Sets of targets, as `visibility` and `within_view` describe them.

import type { TargetLabel } from "../../project/labels.ts";
import { type Json, jsonEquals, jsonObject, writeJson } from "../json.ts";

/** Some targets: those of a pattern, or of a `target_name_glob()`. */
export interface VisibilityEntry {
  /** The pattern, with its cell, or the glob's fields. It identifies the entry. */
  readonly json: Json;
  /** What `attrfilter` looks at. */
  readonly words: readonly string[];
  readonly text: string;
  matches(target: TargetLabel): boolean;
}

export const PUBLIC = "PUBLIC";

export type Visibility = typeof PUBLIC | readonly VisibilityEntry[];

export const NOBODY: Visibility = [];

export function admits(visibility: Visibility, target: TargetLabel): boolean {
  return visibility === PUBLIC || visibility.some((entry) => entry.matches(target));
}

export function uniteVisibility(a: Visibility, b: Visibility): Visibility {
  return a === PUBLIC || b === PUBLIC ? PUBLIC : [...a, ...b];
}

export function visibilityEquals(a: Visibility, b: Visibility): boolean {
  return a === b || jsonEquals(visibilityToJson(a), visibilityToJson(b));
}

export function visibilityToJson(visibility: Visibility): Json {
  return visibility === PUBLIC ? [PUBLIC] : visibility.map(({ json }) => json);
}

/** The targets that every one of `caps` admits. */
export function visibilityCapsToJson(caps: readonly Visibility[]): Json {
  return caps.length > 1
    ? jsonObject({ intersection: caps.map(visibilityToJson) })
    : visibilityToJson(caps[0] ?? PUBLIC);
}

/** As a Starlark list. */
export function describeVisibility(visibility: Visibility): string {
  return `[${visibility === PUBLIC ? writeJson(PUBLIC) : visibility.map(({ text }) => text).join(", ")}]`;
}

export function visibilityMatches(visibility: Visibility, test: (text: string) => boolean): boolean {
  return visibility === PUBLIC ? test(PUBLIC) : visibility.some(({ words }) => words.some(test));
}

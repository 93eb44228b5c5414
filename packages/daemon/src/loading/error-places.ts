// Finds the spot in the user's own files to show for an error.

import { type Place, UserError } from "@bk/diagnostics";
import type { CallSite } from "@bk/starlark";
import { ProvidersLabel, type TargetLabel } from "../project/labels.ts";

/** A call of a rule or macro, or the line of a manifest that stands for one. */
export type DeclaringCall = Pick<CallSite, "functionName" | "place" | "argumentPlace" | "stringPlace">;

/** The more is given, the closer the place. */
export interface PlaceHint {
  readonly attribute?: string;
  /** A label that is written in the attribute, in whichever form. */
  readonly label?: TargetLabel | ProvidersLabel;
  /** A string that is written in the attribute. */
  readonly text?: string;
}

/** `calls` are outermost first. The build file's call is shown, since that is the one its author can change. */
export function placeInCall(calls: readonly DeclaringCall[], { attribute, label, text }: PlaceHint): Place | undefined {
  const [call] = calls;
  if (call === undefined) return undefined;
  if (label !== undefined) return call.stringPlace(mentions(label), attribute);
  if (text !== undefined) return call.stringPlace(text, attribute);
  return attribute === undefined ? call.place() : call.argumentPlace(attribute);
}

/** Whether the place is in a prelude that the project does not hold, and so is of no use to its author. */
export function isInPrelude(place: Place): boolean {
  return place.file.startsWith("prelude//");
}

/** Moves an error of the prelude to the last call from outside it. The stack still shows where it arose. */
export function blameCaller(error: unknown): unknown {
  if (!(error instanceof UserError)) return error;
  const { place, stack = [] } = error.diagnostic;
  const caller = place && isInPrelude(place) && stack.findLast((frame) => !isInPrelude(frame.place));
  return caller ? error.with({ place: caller.place }) : error;
}

/** Matches `:name`, `//package:name` and `cell//package:name`, also inside a macro or a query. */
function mentions(label: TargetLabel | ProvidersLabel): (literal: string) => boolean {
  const { pkg, name } = label instanceof ProvidersLabel ? label.target : label;
  return (literal) =>
    literal.split(/[\s()'"[]/).some((word) => word === `:${name}` || word.endsWith(`//${pkg.path}:${name}`));
}

/** Outermost first, in the layout of Buck2's `--stack`, which scripts read. */
export function describeCalls(calls: readonly DeclaringCall[]): string {
  const lines = calls.map((call) => {
    const { file, line, excerpt = "" } = call.place();
    return `  * ${file}:${line}, in ${call.functionName}\n      ${excerpt.trim()}\n`;
  });
  return `Traceback (most recent call last):\n${lines.join("")}`;
}

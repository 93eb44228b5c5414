// Finds the spot to show in the calls that declared a target.

import type { Place } from "@bk/diagnostics";
import type { CallSite } from "@bk/starlark";
import { ProvidersLabel, type TargetLabel } from "../project/labels.ts";

/** The more is given, the closer the place. */
export interface PlaceHint {
  readonly attribute?: string;
  /** A label that is written in the attribute, in whichever form. */
  readonly label?: TargetLabel | ProvidersLabel;
  /** A string that is written in the attribute. */
  readonly text?: string;
}

/** `calls` are outermost first. The build file's call is shown, since that is the one its author can change. */
export function placeInCall(calls: readonly CallSite[], { attribute, label, text }: PlaceHint): Place | undefined {
  const [call] = calls;
  if (call === undefined) return undefined;
  if (label !== undefined) return call.stringPlace(mentions(label), attribute);
  if (text !== undefined) return call.stringPlace(text, attribute);
  return attribute === undefined ? call.place() : call.argumentPlace(attribute);
}

/** Matches `:name`, `//package:name` and `cell//package:name`, also inside a macro or a query. */
function mentions(label: TargetLabel | ProvidersLabel): (literal: string) => boolean {
  const { pkg, name } = label instanceof ProvidersLabel ? label.target : label;
  return (literal) =>
    literal.split(/[\s()'"[]/).some((word) => word === `:${name}` || word.endsWith(`//${pkg.path}:${name}`));
}

/** Outermost first, in the layout of Buck2's `--stack`, which scripts read. */
export function describeCalls(calls: readonly CallSite[]): string {
  const lines = calls.map((call) => {
    const { file, line, excerpt = "" } = call.place();
    return `  * ${file}:${line}, in ${call.functionName}\n      ${excerpt.trim()}\n`;
  });
  return `Traceback (most recent call last):\n${lines.join("")}`;
}

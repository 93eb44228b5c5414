// Which attributes the flags `-a`, `-A` and `-B` ask for.

import type { AttributeOptions } from "@bk/protocol";
import { Regex } from "@bk/starlark";
import { remember } from "../../general/collections.ts";

const BASIC_ATTRIBUTES = "^(buck\\.(package|type)|[^.]*)$";

/** Nothing when none of the flags is given. */
export function attributeFilter(options: AttributeOptions): ((name: string) => boolean) | undefined {
  const patterns = [...options.outputAttribute, ...options.outputAttributes];
  if (options.outputAllAttributes) patterns.push("");
  if (options.outputBasicAttributes) patterns.push(BASIC_ATTRIBUTES);
  return patterns.length > 0 ? matchesAny(patterns) : undefined;
}

export function matchesAny(patterns: readonly string[]): (name: string) => boolean {
  const regexes = patterns.map((pattern) => new Regex(pattern, true));
  const answers = new Map<string, boolean>();
  return (name) => remember(answers, name, () => regexes.some((regex) => regex.test(name)));
}

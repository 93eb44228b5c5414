// Whether two files differ only in comments and layout.

import { StarlarkError } from "../errors.ts";
import { repr } from "../values/repr.ts";
import { parseFile } from "./parse.ts";
import { Source } from "./source.ts";

const POSITIONS = new Set(["start", "end", "site"]);

/** False if either does not parse. */
export function sameCode(a: string, b: string): boolean {
  try {
    return describeSyntax(a) === describeSyntax(b);
  } catch (error) {
    if (error instanceof StarlarkError) return false;
    throw error;
  }
}

function describeSyntax(text: string): string {
  return JSON.stringify(parseFile(new Source("", text)), (key, node) => {
    if (POSITIONS.has(key) && typeof node === "number") return undefined;
    return node?.kind === "literal" ? ["literal", repr(node.value)] : node;
  });
}

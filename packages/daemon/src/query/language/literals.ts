// What loading needs to know of a query in an attribute: the targets that it names, which become dependencies.

import { DiagnosticError, renderDiagnostic } from "@bk/diagnostics";
import { planQuery, type Query } from "./plan.ts";

/** Each once, as written. Throws for a query that is malformed. */
export function queryLiterals(text: string): string[] {
  return [...new Set(planAttributeQuery(text).literals.map((word) => word.text))];
}

export function planAttributeQuery(text: string): Query {
  try {
    return planQuery(text, "attribute");
  } catch (error) {
    throw error instanceof DiagnosticError ? withQueryAsDetail(error) : error;
  }
}

/** Leaves the place free for that of the attribute in its build file. */
function withQueryAsDetail(error: DiagnosticError): DiagnosticError {
  const [, , , ...excerpt] = renderDiagnostic({ message: "", place: error.diagnostic.place }).split("\n");
  return error.with({ place: undefined, detail: ["In the query:", ...excerpt].join("\n") });
}

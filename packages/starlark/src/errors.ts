// How Starlark evaluation fails.

import { type DiagnosticParts, UserError } from "@bk/diagnostics";

/** A mistake in a Starlark program. The thread adds the place and the stack as it leaves evaluation. */
export class StarlarkError extends UserError {}

/** Stops evaluation with an error at the operation that is running. */
export function fail(message: string, parts?: DiagnosticParts): never {
  throw new StarlarkError(message, parts);
}

// The regular expressions of queries and of `--output-attribute`.

import { UserError } from "@bk/diagnostics";

export function compileRegex(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new UserError(`\`${pattern}\` is not a regular expression: ${(error as Error).message}`);
  }
}

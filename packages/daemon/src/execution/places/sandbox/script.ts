// The shell text that starts a command inside the sandbox. A user's text reaches it only inside single quotes.

import { shellQuote } from "@bk/protocol/text.ts";
import type { Command } from "../local/launcher.ts";

/** Replaces the shell by the command, which gets no other variables than its own. */
export function exactScript({ argv, env }: Command): string {
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  // `env` would take a program with `=` in its name for one more variable.
  const shielded = argv[0].includes("=") ? ["/usr/bin/nice", "-n", "0", "--", ...argv] : argv;
  return `exec /usr/bin/env -i -- ${[...variables, ...shielded].map(shellQuote).join(" ")}\n`;
}

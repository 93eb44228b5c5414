// Prints the error that ends the client, and chooses the exit code for it.

import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Diagnostic } from "@bk/diagnostics";
import { ExitCode, shellQuote } from "@bk/protocol";
import { packagePath } from "@bk/protocol/installation.ts";
import { printDiagnostic } from "./console/stdio.ts";

/** Each bundle has its own copy of the error classes, so errors are told apart by their fields. */
export function reportFailure(error: Error & { diagnostic?: Diagnostic; exitCode?: number }): number {
  const rebuild = explainNativeModule(`${error.message}\n${error.diagnostic?.detail}`);
  if (rebuild) {
    printDiagnostic(rebuild);
    return error.exitCode ?? ExitCode.infraError;
  }
  if (error.diagnostic) {
    printDiagnostic(error.diagnostic);
    return error.exitCode ?? (error.constructor.name === "EnvironmentError" ? ExitCode.infraError : ExitCode.userError);
  }
  const isSystemError = "syscall" in error;
  printDiagnostic(
    isSystemError
      ? { message: error.message }
      : { message: "internal error: this is a bug in bk", detail: error.stack },
  );
  return isSystemError ? ExitCode.infraError : ExitCode.unknownFailure;
}

/**
 * Recognises that better-sqlite3, bk's one native module, does not fit this Node, and says how to build it again.
 * `text` is an error's message, or what a daemon printed when it failed to start.
 */
function explainNativeModule(text: string): Diagnostic | undefined {
  const isForOtherNode = /NODE_MODULE_VERSION|did not self-register|undefined symbol/.test(text);
  if (!text.includes("better_sqlite3.node") || !(isForOtherNode || text.includes("locate the bindings")))
    return undefined;
  // Where bk is a project's dependency, npm puts the module beside it.
  const directory = /'(\/[^\n]*)\/node_modules\/better-sqlite3\/build\//.exec(text)?.[1] ?? packagePath();
  // With the headers that came with Node, the build needs no download.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, "include/node/node.h")) ? `npm_config_nodedir=${shellQuote(prefix)} ` : "";
  const state = isForOtherNode ? "was built for another version of Node" : "has not been built";
  return {
    message: `bk's module better-sqlite3 ${state}, and this is Node ${process.version}`,
    remedy: `run: (cd ${shellQuote(directory)} && ${headers}npm rebuild better-sqlite3 --ignore-scripts=false)`,
  };
}

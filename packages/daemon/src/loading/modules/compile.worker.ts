// The entry point of the thread in which `compiler.ts` has files compiled.

import { parentPort } from "node:worker_threads";
import { compileToEntry } from "@bk/starlark/compile/compiled-file.ts";
import type { CompileReply, CompileRequest } from "./compiler.ts";

function reply(message: CompileReply): void {
  parentPort?.postMessage(message);
}

function entryFor({ text, dialect }: CompileRequest): string | undefined {
  try {
    return compileToEntry(text, dialect);
  } catch {
    return undefined;
  }
}

parentPort?.on("message", (request: CompileRequest) => reply({ entry: entryFor(request) }));
reply("ready");

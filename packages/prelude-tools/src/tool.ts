// What every helper of the prelude does: read its request, and report a failure in one line.

import { readFileSync } from "node:fs";

/** Accepts a byte order mark, which a user's package.json may have. */
export function readJson<Shape>(path: string): Shape {
  return JSON.parse(new TextDecoder().decode(readFileSync(path)));
}

/** Calls `main` with the JSON in the file that the first argument names, which a rule makes with `write_json`. */
export function runTool<Request>(main: (request: Request) => void | Promise<void>): void {
  const fail = (error: unknown): never => {
    console.error(error instanceof Error ? error.message : String(error));
    process.exit(1);
  };
  // A broken stream can leave a promise pending, and Node would then exit as if all were well.
  const unfinished = (): never => fail("the helper stopped before it had finished");
  process.once("beforeExit", unfinished);
  Promise.resolve()
    .then(() => main(readJson(process.argv[2])))
    .then(() => process.off("beforeExit", unfinished), fail);
}

// Writes the facts of Go sources that no importer has read: those of hand-written targets, and generated ones.

import { readFileSync, writeFileSync } from "node:fs";
import { runTool } from "../tool.ts";
import { factsOf } from "./facts.ts";

interface Request {
  /** The path of each file, by its name. */
  readonly files: Readonly<Record<string, string>>;
  readonly out: string;
}

runTool<Request>(({ files, out }) => {
  const facts = Object.entries(files).map(([name, path]) => [name, factsOf(name, () => readFileSync(path, "utf8"))]);
  writeFileSync(out, JSON.stringify(Object.fromEntries(facts)));
});

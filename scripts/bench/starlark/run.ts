// Runs a Starlark file as the daemon would, and prints its `RESULT` and the seconds to parse, compile and run it.

import { readFileSync } from "node:fs";
import { compile, standardGlobals, Thread } from "@bk/starlark";

const [file] = process.argv.slice(2);
const text = readFileSync(file, "utf8");

const start = performance.now();
const module = compile(file, text).run(new Thread(), { globals: standardGlobals });
const seconds = (performance.now() - start) / 1000;
console.log(JSON.stringify({ seconds, result: module.exports.get("RESULT") }));

// Runs scripts/*.star. A line `---` separates chunks. `### text` expects an error with that text on its line, and ends
// the chunk. A chunk with no `load` or `def` also runs as the body of a function, which is compiled differently,
// and in that function's suspendable form.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { callSuspending, Thread } from "../src/index.ts";
import { failure, run } from "./support.js";

const folder = new URL("scripts/", import.meta.url);

const library = run(`
numbers = [1, [2]]
table = {"k": struct(items = [])}
unique = set([1])
def make():
    log = []
    return lambda x: log.append(x)
record_it = make()
def default(items = []):
    items.append(1)
appender = [].append
_private = 1
`);

function* chunksOf(text) {
  let chunk = { firstLine: 1, lines: [] };
  for (const [at, line] of [...text.split("\n"), "---"].entries()) {
    const expected = / ### (.*)/.exec(line)?.[1];
    if (line !== "---") chunk.lines.push(line);
    if (line !== "---" && !expected) continue;
    if (chunk.lines.some(Boolean)) yield { ...chunk, expected };
    chunk = { firstLine: at + 2, lines: [] };
  }
}

function check(file, { firstLine, lines, expected }, inFunction) {
  const body = inFunction
    ? `def main():\n${lines.map((line) => `  ${line}\n`).join("")}  pass\nmain()`
    : lines.join("\n");
  const padding = "\n".repeat(Math.max(0, firstLine - (inFunction ? 2 : 1)));
  const options = { file, loads: [library] };
  const where = `${file}:${firstLine}${inFunction ? ", in a function" : ""}`;
  if (!expected) {
    try {
      return run(padding + body, options);
    } catch (error) {
      assert.fail(`${where}: line ${error.diagnostic?.place?.line}: ${error.diagnostic ? error.message : error.stack}`);
    }
  }
  const { message, remedy, place, stack } = failure(padding + body, options);
  assert.ok(`${message}; ${remedy}`.includes(expected), `${where}: got "${message}; ${remedy}"`);
  const ownPlace = place.file === file ? place : stack.findLast((frame) => frame.place.file === file).place;
  assert.equal(ownPlace.line, firstLine + lines.length - 1, where);
}

async function checkSuspendable(file, { firstLine, lines, expected }) {
  const text = `def main():\n${lines.map((line) => `  ${line}\n`).join("")}  pass\n`;
  const outcome = (async () => {
    const main = run(text, { file }).exports.get("main");
    await new Thread().runSuspending(callSuspending(main));
  })();
  const got = await outcome.then(
    () => undefined,
    ({ message, diagnostic }) => `${message}; ${diagnostic?.remedy}`,
  );
  assert.ok(expected ? got?.includes(expected) : !got, `${file}:${firstLine}, suspendable: got "${got}"`);
}

for (const file of readdirSync(folder)) {
  test(file, async () => {
    for (const chunk of chunksOf(readFileSync(new URL(file, folder), "utf8"))) {
      check(file, chunk, false);
      if (chunk.lines.some((line) => /^(load|def) ?\b|# top level/.test(line))) continue;
      check(file, chunk, true);
      await checkSuspendable(file, chunk);
    }
  });
}

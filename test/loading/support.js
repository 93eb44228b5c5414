// What the loading tests share.

import assert from "node:assert/strict";
import { test } from "node:test";

/** Starlark for a rule that builds nothing. */
export function stubRule(name, attrs = "{}") {
  return `${name} = rule(impl = lambda ctx: [DefaultInfo()], attrs = ${attrs})\n`;
}

/** The records of `bk targets --json`, by label. */
export async function targetsOf(project, ...args) {
  const records = await project.json("targets", "--json", ...args);
  return Object.fromEntries(records.map((record) => [`${record["buck.package"]}:${record.name}`, record]));
}

/**
 * One test for each case of `{ name: [files or BUCK text, ...expected] }`. Each is a package under `errors/`, and a
 * single command loads them all.
 */
export function testErrors(project, header, cases) {
  for (const [name, [content]] of Object.entries(cases)) {
    const files = typeof content === "string" ? { BUCK: header + content } : content;
    project.write(Object.fromEntries(Object.entries(files).map(([path, text]) => [`errors/${name}/${path}`, text])));
  }
  let records;
  for (const [name, [, ...expected]] of Object.entries(cases)) {
    test(`error: ${name.replaceAll("_", " ")}`, async () => {
      records ??= await project.json("targets", "--json", "--keep-going", "//errors/...");
      const error = records.find((record) => record["buck.package"] === `root//errors/${name}`)?.["buck.error"];
      assert.ok(error, "the package loaded");
      for (const text of expected) assert.ok(error.includes(text), `expected ${text} in:\n${error}`);
    });
  }
}
